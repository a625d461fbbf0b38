import path from 'node:path';
import { createInterface } from 'node:readline';
import { fail } from '../common/diagnostic.js';
import { PACKAGE_ROOT } from '../common/paths.js';
import type { Container, ContainerSpec, Executor, Mount } from '../container/executor.js';
import type { Library } from '../datastore/value.js';

const GUEST = { runtime: '/bakebox/runtime', channels: '/bakebox/channels', bytecode: '/bakebox/bytecode' };
const STDERR_KEPT = 4000;

/** Host directories that every resident needs. */
export interface RuntimeDirectories {
  /** Holds the FIFOs. */
  readonly channels: string;
  /** Compiled Python, kept between builds because the sources are mounted read-only. */
  readonly bytecode: string;
  readonly bytecodeWritable: boolean;
}

/** What bakebox/resident.py needs to fork a session. */
export interface SessionRequest {
  readonly session: number;
  /** The name of the worker's FIFO among the channels. */
  readonly inbox: string;
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  /** Imported before the fork, so that later sessions have them for nothing. */
  readonly libraries: readonly Library[];
  readonly settings: Readonly<Record<string, unknown>>;
  /** A task to run. Without one the session waits for calls. */
  readonly job?: unknown;
  /** Starts the session under a fakeroot program. */
  readonly wrapper?: { readonly command: string; readonly env: Readonly<Record<string, string>> };
  /** Whether processes that the session leaves behind are killed. */
  readonly sweep?: boolean;
  /** The built-in layer. A process that has run no other Python may serve the container's next task too. */
  readonly ownLayer?: string;
  /** What the resident holds the session to, where the executor cannot. Memory is in bytes. */
  readonly limits?: { readonly memory?: number; readonly processors?: number };
}

export interface SessionExit {
  readonly code: number;
  /** The most bytes that a task was seen to hold. A short one is never seen. */
  readonly peakMemory?: number;
  /** Whether it failed after one of its processes was killed for want of memory. */
  readonly outOfMemory?: boolean;
  /** Set if the whole container went down. */
  readonly containerLost?: { readonly outOfMemory: boolean };
}

/** A container with the resident Python process in it, which forks a session for each parser and task. */
export class Resident {
  readonly #container: Container;
  readonly #sessions = new Map<number, (exit: SessionExit) => void>();
  #stderr = '';
  #exit: SessionExit | undefined;

  private constructor(container: Container) {
    this.#container = container;
    container.stdin.on('error', () => undefined); // A dead container is reported through `exited`.
    container.stderr.on('data', (chunk: Buffer) => (this.#stderr = (this.#stderr + chunk.toString()).slice(-STDERR_KEPT)));
    void container.exited.then(({ code, outOfMemory }) => {
      this.#exit = { code: code || 1, containerLost: { outOfMemory } };
      for (const settle of this.#sessions.values()) settle(this.#exit);
    });
  }

  /** Undefined if the image has no `python3`. */
  static async start(
    executor: Executor, spec: Omit<ContainerSpec, 'command'>, directories: RuntimeDirectories,
  ): Promise<Resident | undefined> {
    const mounts: Mount[] = [
      ...spec.mounts,
      { kind: 'bind', source: path.join(PACKAGE_ROOT, 'src/python/lib'), target: GUEST.runtime, writable: false },
      { kind: 'bind', source: directories.channels, target: GUEST.channels, writable: true },
      { kind: 'bind', source: directories.bytecode, target: GUEST.bytecode, writable: directories.bytecodeWritable },
    ];
    const container = await executor.start({
      ...spec,
      mounts,
      command: ['python3', '-B', '-s', '-X', 'utf8', `${GUEST.runtime}/bakebox/start.py`, GUEST.channels, GUEST.bytecode],
      // A fixed seed gives sets the same order in every build.
      env: { ...spec.env, PYTHONHASHSEED: '0' },
    });
    const resident = new Resident(container);
    if (await resident.#ready()) return resident;
    await container.remove();
    if (resident.#exit?.code === 127) return undefined;
    return fail('python-start', `Python did not start in the image ${spec.image.name}`, {
      details: resident.lastOutput,
      remedy: 'Bakebox needs Python 3.9 or later with its whole standard library, or an image with no python3 at all.',
    });
  }

  get alive(): boolean {
    return this.#exit === undefined;
  }

  /** The end of what Python printed outside any task's log. */
  get lastOutput(): string[] {
    return this.#stderr.split('\n').filter(Boolean).slice(-20);
  }

  /** Settles when the session's first process has ended. */
  run(request: SessionRequest): Promise<SessionExit> {
    if (this.#exit) return Promise.resolve(this.#exit);
    this.#container.stdin.write(`${JSON.stringify({ start: request })}\n`);
    return new Promise((resolve) => this.#sessions.set(request.session, resolve));
  }

  kill(session: number): void {
    if (this.#sessions.has(session)) this.#container.stdin.write(`${JSON.stringify({ kill: session })}\n`);
  }

  remove(): Promise<void> {
    return this.#container.remove();
  }

  #ready(): Promise<boolean> {
    return new Promise((resolve) => {
      void this.#container.exited.then(() => resolve(false));
      createInterface({ input: this.#container.stdout }).on('line', (line) => {
        const [, word, session, code, peak, starved] = /^bakebox (ready|exit)(?: (\d+) (\d+) (\d+) ([01]))?$/.exec(line) ?? [];
        if (word === 'ready') resolve(true);
        const exit = { code: Number(code), peakMemory: Number(peak) || undefined, outOfMemory: starved === '1' };
        this.#sessions.get(Number(session))?.(exit);
        this.#sessions.delete(Number(session));
      });
    });
  }
}
