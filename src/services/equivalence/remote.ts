import pLimit from 'p-limit';
import { BakeboxError, messageOf, type Diagnostic } from '../../common/diagnostic.js';
import { LoginRefusal, Refusal, RpcClient, type RpcOptions } from '../rpc/client.js';
import { PermanentError } from '../rpc/connection.js';
import type { Equivalence, Equivalences, OutputReport, TaskKey, Upstream } from './equivalences.js';

/** After a failure, the server is left alone for this many times as long as the failure took. */
const REST_FACTOR = 20;
const LONGEST_REST_MS = 600_000;
const LOGIN_REMEDY = 'Check BB_HASHSERVE_USERNAME and BB_HASHSERVE_PASSWORD, or ~/.netrc.';
const CERTIFICATE_REMEDY = 'If it has a private authority, name that certificate in SSL_CERT_FILE.';

type Reply = { readonly unihash?: unknown } | null | undefined;

export interface RemoteOptions extends RpcOptions {
  /** The variable that holds the address, for messages. */
  readonly variable: string;
  readonly longestRestMs?: number;
  readonly warn: (diagnostic: Diagnostic) => void;
}

/** A hash becomes part of file names, so an answer in any other form is rejected. */
const asHash = (value: unknown): string | null =>
  typeof value === 'string' && /^[0-9a-f]{64}$/.test(value) ? value : null;

/**
 * A client of bitbake-hashserv. While the server fails, each task's unihash is its own task hash,
 * and there is one warning.
 */
export class RemoteEquivalences implements Equivalences, Upstream {
  readonly #address: string;
  readonly #options: RemoteOptions;
  readonly #client: RpcClient;
  /**
   * Requests wait here, so that those behind one that fails do not each wait for the server too.
   */
  readonly #inTurn = pLimit(1);
  #restUntil = 0;
  #readOnly = false;
  #warned = false;

  constructor(address: string, options: RemoteOptions) {
    this.#address = address;
    this.#options = options;
    this.#client = new RpcClient(address, 'OEHASHEQUIV 1.1', options);
  }

  async lookUp(tasks: readonly TaskKey[]): Promise<(string | null)[]> {
    const queries = tasks.map(({ method, taskHash }) => `${method} ${taskHash}`);
    const answers = await this.#ask(() => this.#client.stream('get-stream', queries));
    return tasks.map((_, index) => asHash(answers?.[index]));
  }

  async findOutput({ method, taskHash, outputHash }: OutputReport): Promise<string | null> {
    const request = { method, taskhash: taskHash, outhash: outputHash, with_unihash: true };
    const reply = await this.#ask(() => this.#client.invoke<Reply>('get-outhash', request));
    return asHash(reply?.unihash);
  }

  async report({ method, taskHash, outputHash, unihash, details }: OutputReport): Promise<string> {
    const request = { ...details, method, taskhash: taskHash, outhash: outputHash, unihash };
    const reply = await this.#ask(() => this.#client.invoke<Reply>('report', request));
    return asHash(reply?.unihash) ?? unihash;
  }

  async equate(wanted: readonly Equivalence[]): Promise<string[]> {
    const replies = await this.#ask(() => this.#offer(wanted));
    return wanted.map(({ unihash }, index) => asHash(replies?.[index]?.unihash) ?? unihash);
  }

  async close(): Promise<void> {
    this.#warned = true;
    this.#client.close();
  }

  async #offer(wanted: readonly Equivalence[]): Promise<Reply[]> {
    if (this.#readOnly) return [];
    const requests = wanted.map(({ method, taskHash, unihash }) => ({
      method,
      taskhash: taskHash,
      unihash,
    }));
    try {
      return await this.#client.invokeAll<Reply>('report-equiv', requests);
    } catch (error) {
      // A server refuses a user who may only read. One started with --read-only just hangs up,
      // and is told from a broken one by whether it still answers.
      if (error instanceof PermanentError && !(error instanceof Refusal)) throw error;
      await this.#client.invoke('ping', {});
      this.#readOnly = true;
      return [];
    }
  }

  /** Undefined if the server fails, or failed a short while ago. */
  #ask<Result>(request: () => Promise<Result>): Promise<Result | undefined> {
    return this.#inTurn(async () => {
      const startedAt = performance.now();
      if (startedAt < this.#restUntil) return undefined;
      try {
        return await request();
      } catch (error) {
        const now = performance.now();
        const { longestRestMs = LONGEST_REST_MS } = this.#options;
        const rest = Math.min((now - startedAt) * REST_FACTOR, longestRestMs);
        this.#restUntil = error instanceof LoginRefusal ? Infinity : now + rest;
        this.#warnOnce(error);
        return undefined;
      }
    });
  }

  #warnOnce(error: unknown): void {
    if (this.#warned) return;
    this.#warned = true;
    const withoutLogin = this.#address.replace(/^(wss?:\/\/)[^/]*@/, '$1');
    this.#options.warn({
      code: 'hash-equivalence',
      message: `the hash equivalence server ${withoutLogin} failed, so more tasks may run: ${messageOf(error)}`,
      remedy: this.#remedyFor(error),
    });
  }

  #remedyFor(error: unknown): string {
    if (error instanceof BakeboxError && error.diagnostic.remedy) return error.diagnostic.remedy;
    if (error instanceof LoginRefusal || error instanceof Refusal) return LOGIN_REMEDY;
    if (/certificate/i.test(messageOf(error))) return CERTIFICATE_REMEDY;
    return `Check the server, your network and ${this.#options.variable}.`;
  }
}
