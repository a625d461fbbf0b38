import KeyvRedis, { createClient, type RedisClientType } from '@keyv/redis';
import { Keyv } from 'keyv';
import { messageOf } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import { FORMAT_VERSION } from '../manifest.js';
import { Refusal, type Index } from './backend.js';
import type { RedisAddress } from './settings.js';

const DENIED = /\b(NOAUTH|WRONGPASS|NOPERM|READONLY|OOM)\b/;

const nameOf = (key: Hash): string => `bakebox:v${FORMAT_VERSION}:${key}`;

/** The team cache's records in Redis, where one request looks up a whole batch. */
export class RedisIndex implements Index {
  readonly #client: RedisClientType;
  readonly #keyv: Keyv<string>;
  readonly #closing = new AbortController();
  #connected: Promise<unknown> | undefined;

  constructor({ url, username, password, authorities: ca }: RedisAddress) {
    // The caller decides whether to try again.
    const common = { reconnectStrategy: false, signal: this.#closing.signal } as const;
    const socket = url.startsWith('rediss:') ? { ...common, tls: true as const, ca } : common;
    this.#client = createClient({ url, username, password, socket });
    const store = new KeyvRedis<string>(this.#client, { throwOnErrors: true });
    store.on('error', () => undefined); // Every error also rejects the request that met it.
    this.#keyv = new Keyv<string>({
      store,
      useKeyPrefix: false,
      throwOnErrors: true,
      serialize: ({ value }) => value as string,
      deserialize: <Value>(text: string) => ({ value: text as Value }),
    });
    store.namespace = undefined;
  }

  getMany(keys: readonly Hash[]): Promise<(string | undefined)[]> {
    return this.#use(() => this.#keyv.getMany(keys.map(nameOf)));
  }

  async set(key: Hash, text: string): Promise<void> {
    await this.#use(() => this.#keyv.set(nameOf(key), text));
  }

  async close(): Promise<void> {
    if (this.#client.isOpen) this.#client.destroy();
    this.#closing.abort();
  }

  async #use<Result>(request: () => Promise<Result>): Promise<Result> {
    try {
      // keyv would connect too, but it hides the reason when that fails.
      if (!this.#client.isOpen) this.#connected = this.#client.connect();
      await this.#connected;
      return await request();
    } catch (error) {
      const message = `Redis: ${messageOf(error)}`;
      if (!DENIED.test(message)) throw new Error(message, { cause: error });
      throw new Refusal(
        message,
        'Check BAKEBOX_TEAM_CACHE_RECORDS_PASSWORD, and what Redis lets that user do.',
      );
    }
  }
}
