import { fail, messageOf, type Diagnostic } from '../../common/diagnostic.js';
import type { RpcOptions } from '../rpc/client.js';
import type { Build } from './revision-database.js';
import { REVISION, type Known } from './numbering.js';

export const PR_PROTOCOL = 'PRSERVICE 1.0';

export const isPrAddress = (address: string): boolean => /^[^\s/]+:\d+$/.test(address);

export interface RemotePrOptions extends Pick<RpcOptions, 'retryAfterMs' | 'timeoutMs'> {
  /** Where the address was set, and what to do if the service fails. */
  readonly blame: Pick<Diagnostic, 'position' | 'remedy'>;
  /** Ends the requests that are under way. */
  readonly signal: AbortSignal;
}

/** A PR service in another process. A revision cannot be guessed, so its failure is an error. */
export class RemotePrService {
  constructor(
    private readonly address: string,
    private readonly options: RemotePrOptions,
  ) {}

  /** Requests come hours apart, so each has a connection of its own. */
  async ask<Reply>(name: string, request: object): Promise<Reply> {
    const { signal } = this.options;
    const { RpcClient } = await import('../rpc/client.js');
    const client = new RpcClient(this.address, PR_PROTOCOL, this.options);
    const close = (): void => client.close();
    signal.addEventListener('abort', close);
    try {
      signal.throwIfAborted();
      return await client.invoke<Reply>(name, request);
    } catch (error) {
      return this.#fail(messageOf(error));
    } finally {
      signal.removeEventListener('abort', close);
      close();
    }
  }

  /** What it has handed out for this build and its package. Asking records nothing there. */
  async known(build: Build): Promise<Known> {
    // In this order, so that `same` is not above `highest` if the service hands one out meanwhile.
    const same = await this.#revision('test-pr', { ...build, history: false });
    return { same, highest: await this.#revision('max-package-pr', build) };
  }

  async #revision(name: string, request: object): Promise<string | undefined> {
    const value = (await this.ask<{ value?: string | number | null } | null>(name, request))?.value;
    if (value === undefined || value === null) return undefined;
    return REVISION.test(String(value))
      ? String(value)
      : this.#fail(`"${value}" is not a revision`);
  }

  #fail(problem: string): never {
    fail(
      'pr-service',
      `cannot use the PR service at ${this.address}: ${problem}`,
      this.options.blame,
    );
  }
}
