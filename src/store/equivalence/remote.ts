import { messageOf, type Diagnostic } from '../../common/diagnostic.js';
import { RpcClient } from '../rpc-client.js';
import type { Equivalences, Upstream } from './equivalences.js';

const HASH = /^[0-9a-f]{64}$/;

/** A bitbake-hashserv. One that fails costs a warning, after which each task simply stands for itself. */
export class RemoteEquivalences implements Equivalences, Upstream {
  readonly #address: string;
  readonly #client: RpcClient;
  readonly #warn: (diagnostic: Diagnostic) => void;
  #warned = false;

  constructor(address: string, login: readonly string[] | null, warn: (diagnostic: Diagnostic) => void) {
    this.#address = address;
    this.#warn = warn;
    this.#client = new RpcClient(address, 'OEHASHEQUIV 1.1');
    if (login) void this.#ask('auth', { username: login[0], token: login[1] });
  }

  lookUp(method: string, taskHashes: readonly string[]): Promise<(string | null)[]> {
    return Promise.all(taskHashes.map((taskhash) => this.#ask('get', { method, taskhash, all: false })));
  }

  findOutput(method: string, taskhash: string, outhash: string): Promise<string | null> {
    return this.#ask('get-outhash', { method, taskhash, outhash, with_unihash: true });
  }

  async report(method: string, taskhash: string, outhash: string, unihash: string): Promise<string> {
    return await this.#ask('report', { method, taskhash, outhash, unihash }) ?? unihash;
  }

  async equate(method: string, taskhash: string, unihash: string): Promise<string> {
    return await this.#ask('report-equiv', { method, taskhash, unihash }) ?? unihash;
  }

  async close(): Promise<void> {
    this.#warned = true;
    this.#client.close();
  }

  async #ask(name: string, request: object): Promise<string | null> {
    try {
      // A hash becomes part of file names, so nothing else is taken for one.
      const unihash = (await this.#client.invoke<{ unihash?: string } | null>(name, request))?.unihash;
      return unihash !== undefined && HASH.test(unihash) ? unihash : null;
    } catch (error) {
      if (!this.#warned) {
        const message = `the hash equivalence server ${this.#address} failed, so more tasks may run: ${messageOf(error)}`;
        this.#warn({ code: 'hash-equivalence', message, remedy: 'Check BB_HASHSERVE and BB_HASHSERVE_UPSTREAM.' });
      }
      this.#warned = true;
      return null;
    }
  }
}
