import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import { BakeboxError, errorCode, messageOf, type Diagnostic } from '../../common/diagnostic.js';
import { sha256, type Hash } from '../../common/hash.js';
import { Damage, LARGEST_OBJECT } from '../objects.js';
import { Refusal, storedName, type Index, type Meter, type BlobStore } from './backend.js';
import { WaitBudget } from './wait-budget.js';
import type { Connection } from './settings.js';

/** A kept connection may have been closed just as it was used, and a server may be restarting. */
const RETRY_AFTER_MS = [20, 250];
const CODE = 'team-cache-unavailable';
const LARGEST_RECORD = 1 << 14;
const INDEX_BATCH = 1000;
const REACH_REMEDY = 'Check the server and your network, or set BAKEBOX_TEAM_CACHE=off.';
const CERTIFICATE_REMEDY =
  'If it has a private authority, name that certificate in BAKEBOX_TEAM_CACHE_CA_FILE.';

/** The team cache cannot do this, and the user has been told why. */
export class Unavailable extends BakeboxError {}

interface Backends {
  readonly storage: BlobStore;
  readonly index: Index | undefined;
  /** Uploads have their own queue, so that they never delay a request that the build waits for. */
  readonly queues: Record<Direction, LimitFunction>;
}

type Direction = 'read' | 'write';

async function connect(
  { storage: place, records, writable }: Connection,
  meter: Meter,
): Promise<Backends> {
  const storage =
    'directory' in place
      ? new (await import('./directory.js')).DirectoryStore(place.directory, writable, meter)
      : new (await import('./http.js')).HttpStore(place, meter);
  const index = records && new (await import('./redis.js')).RedisIndex(records);
  return { storage, index, queues: { read: pLimit(storage.width), write: pLimit(storage.width) } };
}

function remedyFor(error: unknown): string {
  if (error instanceof Refusal) return error.remedy;
  return /certificate/i.test(messageOf(error)) ? CERTIFICATE_REMEDY : REACH_REMEDY;
}

/**
 * Requests to the team cache. The first failure is reported, and after it every request fails at
 * once with Unavailable.
 */
export class Link {
  readonly #waitBudget: WaitBudget;
  /** One function for each request in progress, which cancels it. */
  readonly #cancellers = new Set<(failure: Unavailable) => void>();
  readonly #failures: Partial<Record<Direction, Unavailable>> = {};
  readonly #stop = (): void => this.#end({ code: CODE, message: 'the transfer was stopped' });
  #backends: Promise<Backends> | undefined;

  constructor(
    private readonly settings: Connection,
    private readonly warn: (diagnostic: Diagnostic) => void,
    private readonly signal?: AbortSignal,
  ) {
    const remedy =
      'Check the server and your network, or allow more seconds in BAKEBOX_TEAM_CACHE_TIMEOUT.';
    const reason = `it is silent or too slow (waited ${settings.timeoutMs / 1000} s)`;
    this.#waitBudget = new WaitBudget(settings.timeoutMs, () => this.giveUp(reason, remedy));
    signal?.addEventListener('abort', this.#stop);
    if (signal?.aborted) this.#stop();
  }

  get failure(): Diagnostic | undefined {
    return this.#failures.read?.diagnostic;
  }

  assertWritable(): void {
    if (this.#failures.write) throw this.#failures.write;
  }

  async getRecords(keys: readonly Hash[], direction: Direction): Promise<(string | undefined)[]> {
    const texts: (string | undefined)[] = [];
    for (let start = 0; start < keys.length; start += INDEX_BATCH) {
      const batch = keys.slice(start, start + INDEX_BATCH);
      texts.push(
        ...(await (this.settings.records
          ? this.#request(direction, async ({ index }) => (await index?.getMany(batch)) ?? [])
          : Promise.all(
              batch.map((key) =>
                this.#request(direction, async ({ storage }) =>
                  (await storage.get(storedName('records', key), LARGEST_RECORD))?.toString(),
                ),
              ),
            ))),
      );
    }
    return texts;
  }

  putRecord(key: Hash, text: string): Promise<void> {
    return this.#request('write', ({ storage, index }) =>
      index ? index.set(key, text) : storage.put(storedName('records', key), Buffer.from(text)),
    );
  }

  /** Throws Damage unless the bytes are those that the hash names. */
  async getObject(hash: Hash): Promise<Buffer> {
    const name = storedName('objects', hash);
    const data = await this.#request('read', ({ storage }) => storage.get(name, LARGEST_OBJECT));
    if (data && sha256(data) === hash) return data;
    throw new Damage(
      `${this.settings.name}/${name} ${data ? 'was truncated or altered' : 'is missing'}`,
    );
  }

  hasObject(hash: Hash, size: number): Promise<boolean> {
    return this.#request('write', ({ storage }) => storage.has(storedName('objects', hash), size));
  }

  putObject(hash: Hash, data: Buffer): Promise<void> {
    return this.#request('write', ({ storage }) => storage.put(storedName('objects', hash), data));
  }

  giveUp(reason: string, remedy: string): void {
    const { name, records } = this.settings;
    const details = records && [`its records are in ${records.url}`];
    const diagnostic = {
      code: CODE,
      message: `cannot use the team cache ${name}: ${reason}`,
      details,
      remedy,
    };
    if (!this.#failures.write) this.warn(diagnostic);
    this.#end(diagnostic);
  }

  /** Ends every request, with no warning. */
  async close(): Promise<void> {
    this.signal?.removeEventListener('abort', this.#stop);
    this.#stop();
    const backends = await this.#backends?.catch(() => undefined);
    await Promise.allSettled([backends?.storage.close(), backends?.index?.close()]);
  }

  #end(diagnostic: Diagnostic): void {
    const failure = (this.#failures.read ??= new Unavailable(diagnostic));
    this.#failures.write ??= failure;
    for (const cancel of this.#cancellers) cancel(failure);
  }

  #stopWriting({ message: reason, remedy }: Refusal): void {
    if (this.#failures.write) return;
    const diagnostic = {
      code: CODE,
      message: `cannot upload to the team cache ${this.settings.name}: ${reason}`,
      remedy,
    };
    this.#failures.write = new Unavailable(diagnostic);
    this.warn(diagnostic);
  }

  async #request<Result>(
    direction: Direction,
    send: (backends: Backends) => Promise<Result>,
  ): Promise<Result> {
    const backends = await (this.#backends ??= connect(this.settings, (bytes) =>
      this.#waitBudget.moved(bytes),
    ));
    return backends.queues[direction](async () => {
      for (let attempt = 0; !this.#failures[direction]; attempt++) {
        try {
          return await this.#waitBudget.waitFor(this.#cancellable(send(backends)));
        } catch (error) {
          if (this.#failures[direction]) break;
          if (error instanceof Refusal && direction === 'write') this.#stopWriting(error);
          else if (!(error instanceof Refusal) && attempt < RETRY_AFTER_MS.length)
            await sleep(RETRY_AFTER_MS[attempt]);
          else this.giveUp(messageOf(error) || (errorCode(error) ?? 'it failed'), remedyFor(error));
        }
      }
      throw this.#failures[direction];
    });
  }

  /** A call to a hung mount cannot be cancelled, so we only stop waiting for it. */
  #cancellable<Result>(request: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const cancel = (failure: Unavailable): void => reject(failure);
      this.#cancellers.add(cancel);
      request.then(resolve, reject).finally(() => this.#cancellers.delete(cancel));
    });
  }
}
