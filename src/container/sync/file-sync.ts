import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { BakeboxError, diagnosticOf, type Diagnostic } from '../../common/diagnostic.js';
import { PACKAGE_ROOT } from '../../common/paths.js';
import type { Container } from '../executor.js';
import { Applier } from './apply.js';
import { SyncState } from './sync-state.js';
import { Scanner } from './scan.js';
import { SocketForwarder } from './sockets.js';
import { decoder, encode, type Frame, type Message, type Scope } from './wire.js';

const SOURCES = path.join(PACKAGE_ROOT, 'src/python/courier');
const BATCH_BYTES = 1 << 18;
const STEPS_BETWEEN_RESTS = 500;

/** Nothing can be mounted for the courier, so its code is the first line of its input. */
const BOOTSTRAP = `
import json, os, sys
os.chdir(sys.argv[1])
os.makedirs('code/courier')
for name, text in json.loads(sys.stdin.buffer.readline()).items():
    with open('code/courier/' + name, 'w') as file:
        file.write(text)
sys.path.insert(0, os.path.abspath('code'))
from courier.main import main
main()`;

/**
 * The courier keeps the copies in `directory`/files, under their own paths, and its sockets in
 * `directory`/sockets.
 */
export const courierCommand = (directory: string): string[] => [
  'python3',
  '-I',
  '-S',
  '-B',
  '-X',
  'utf8',
  '-c',
  BOOTSTRAP,
  directory,
];

type Direction = 'push' | 'pull';

function courierFailure(reason: string): Diagnostic {
  const remedy = /no space left|disk quota/iu.test(reason)
    ? "Free some of the engine's storage, for example with `docker system prune`."
    : 'Check the engine with `bakebox doctor`, and run the command again.';
  return {
    code: 'copy-failed',
    message: `cannot copy files to or from the engine: ${reason}`,
    remedy,
  };
}

/**
 * Keeps copies of this machine's files, by talking to a courier. One exchange runs at a time, and a
 * failure is final.
 */
export class FileSync {
  readonly sockets = new SocketForwarder((frame) => this.courier.stdin.write(encode(frame)));
  readonly #syncState = new SyncState();
  readonly #broken = new AbortController();
  /** Exchanges that have not begun, which later requests join. */
  readonly #waiting = new Map<Direction, { scopes: Map<string, Scope>; done: Promise<void> }>();
  #latest: Promise<unknown> = Promise.resolve();
  #applier: Applier | undefined;
  #answer: { resolve(missed: readonly string[]): void; reject(error: unknown): void } | undefined;

  constructor(private readonly courier: Container) {
    let said = '';
    const decode = decoder((message, data) => this.#receive(message, data));
    courier.stdin.on('error', () => undefined);
    courier.stderr.on(
      'data',
      (chunk: Buffer) => (said = `${said}${chunk.toString()}`.slice(-1000)),
    );
    courier.stdout.on('data', (chunk: Buffer) => {
      try {
        if (this.alive) decode(chunk);
      } catch (error) {
        this.#break(diagnosticOf(error));
      }
    });
    void courier.exited.then(() =>
      this.#break(courierFailure(said.trim().split('\n').at(-1) || 'its container has stopped')),
    );
    const names = fs.readdirSync(SOURCES).filter((name) => name.endsWith('.py'));
    const code = Object.fromEntries(
      names.map((name) => [name, fs.readFileSync(path.join(SOURCES, name), 'utf8')]),
    );
    courier.stdin.write(`${JSON.stringify(code)}\n`);
  }

  get alive(): boolean {
    return !this.#broken.signal.aborted;
  }

  /**
   * Sends the changes that were made here before this call, or takes those that were made there.
   */
  exchange(direction: Direction, scopes: readonly Scope[]): Promise<void> {
    let next = this.#waiting.get(direction);
    if (!next) {
      const all = new Map<string, Scope>();
      const done = this.#latest.then(() => {
        this.#waiting.delete(direction);
        return this.#run(direction, [...all.values()]);
      });
      this.#latest = done.catch(() => undefined);
      this.#waiting.set(direction, (next = { scopes: all, done }));
    }
    for (const scope of scopes) next.scopes.set(JSON.stringify(scope), scope);
    return next.done;
  }

  async #run(direction: Direction, scopes: readonly Scope[]): Promise<void> {
    try {
      let missed: readonly string[] = [];
      do
        missed = await (direction === 'push'
          ? this.#push(scopes, missed)
          : this.#pull(scopes, missed));
      while (missed.length > 0);
    } catch (error) {
      this.#break(diagnosticOf(error));
      throw this.#broken.signal.reason;
    }
  }

  async #push(scopes: readonly Scope[], missed: readonly string[]): Promise<readonly string[]> {
    for (const file of missed) this.#syncState.dispute(file);
    let batch = [encode([{ op: 'push', scopes }])];
    let [bytes, steps] = [0, 0];
    for (const scope of scopes) {
      for (const frame of new Scanner(this.#syncState, scope, new Set(missed)).changes()) {
        if (frame) bytes += batch[batch.push(encode(frame)) - 1]?.length ?? 0;
        if (bytes < BATCH_BYTES && ++steps < STEPS_BETWEEN_RESTS) continue;
        await this.#send(batch);
        [batch, bytes, steps] = [[], 0, 0];
      }
    }
    return this.#ask([{ op: 'end', missed: [] }], batch);
  }

  async #pull(scopes: readonly Scope[], missed: readonly string[]): Promise<readonly string[]> {
    const applier = (this.#applier = new Applier(this.#syncState, scopes));
    try {
      await this.#ask([{ op: 'pull', scopes, missed }]);
      return [...applier.missed];
    } finally {
      this.#applier = undefined;
      applier.finish();
    }
  }

  async #send(batch: readonly Buffer[]): Promise<void> {
    const { signal } = this.#broken;
    if (this.courier.stdin.write(Buffer.concat(batch))) await setImmediate(undefined, { signal });
    else await once(this.courier.stdin, 'drain', { signal });
  }

  #ask(frame: Frame, before: readonly Buffer[] = []): Promise<readonly string[]> {
    this.#broken.signal.throwIfAborted();
    this.courier.stdin.write(Buffer.concat([...before, encode(frame)]));
    return new Promise((resolve, reject) => (this.#answer = { resolve, reject }));
  }

  #receive(message: Message, data: Buffer): void {
    if (message.op === 'end') this.#answer?.resolve(message.missed);
    else if (message.op === 'error') this.#break(courierFailure(message.reason));
    else if (message.op === 'connect') this.sockets.connect(message.name, message.id);
    else if (message.op === 'stream') this.sockets.pass(message.id, data);
    else if (message.op !== 'listen' && message.op !== 'push' && message.op !== 'pull')
      this.#applier?.apply(message, data);
  }

  /** The two sides no longer agree on what has been copied. */
  #break(diagnostic: Diagnostic): void {
    this.#broken.abort(new BakeboxError(diagnostic));
    this.#answer?.reject(this.#broken.signal.reason);
    this.sockets.close();
    this.courier.stdin.end();
  }
}
