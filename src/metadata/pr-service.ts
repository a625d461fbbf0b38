import path from 'node:path';
import { fail, messageOf } from '../common/diagnostic.js';
import type { Ledger } from '../store/prserv/ledger.js';
import { answerRequest, PR_PROTOCOL, type PrRequest } from '../store/prserv/requests.js';
import type { Configuration } from './configuration.js';

export interface PrQuestion {
  /** HOST:PORT. A recipe may name another than the configuration does. */
  readonly address: string;
  readonly name: string;
  readonly request: PrRequest;
}

const LOCAL = /^(localhost|127\.0\.0\.1):0+$/;

/** Answers the prserv package, whose tasks have no network: from PERSISTENT_DIR, or by asking a shared service. */
export class PrService {
  readonly #configuration: () => Configuration;
  readonly #fallbackDirectory: string;
  #ledger: Promise<Ledger> | undefined;

  constructor(configuration: () => Configuration, fallbackDirectory: string) {
    this.#configuration = configuration;
    this.#fallbackDirectory = fallbackDirectory;
  }

  /** A service that is not there should stop the build now, not hours later when the first package is made. */
  async check(): Promise<void> {
    const { settings, origins } = this.#configuration();
    const address = settings.PRSERV_HOST?.trim();
    if (!address || LOCAL.test(address)) return;
    if (!/^\S+:\d+$/.test(address)) {
      fail('bad-value', `PRSERV_HOST is "${address}"`, {
        position: origins['PRSERV_HOST'], remedy: 'Write HOST:PORT for a shared PR service, or localhost:0 for a local one.',
      });
    }
    await this.answer({ address, name: 'ping', request: {} });
  }

  async answer({ address, name, request }: PrQuestion): Promise<unknown> {
    if (LOCAL.test(address)) return answerRequest(await (this.#ledger ??= this.#open()), name, request);
    // Questions come hours apart, so each has a connection of its own, and the service may restart between them.
    const client = new (await import('../store/rpc-client.js')).RpcClient(address, PR_PROTOCOL);
    try {
      return await client.invoke(name, request);
    } catch (error) {
      return fail('pr-service', `cannot use the PR service at ${address}: ${messageOf(error)}`, {
        position: this.#configuration().origins['PRSERV_HOST'], remedy: 'Start it with `bakebox prserv`, or correct PRSERV_HOST.',
      });
    } finally {
      client.close();
    }
  }

  async close(): Promise<void> {
    await this.#ledger?.then((ledger) => ledger.close(), () => undefined);
  }

  async #open(): Promise<Ledger> {
    const { PERSISTENT_DIR, CACHE } = this.#configuration().settings;
    const directory = PERSISTENT_DIR || CACHE || this.#fallbackDirectory;
    const { Ledger } = await import('../store/prserv/ledger.js');
    return Ledger.open(path.join(directory, 'bakebox-prserv.sqlite3'), path.join(directory, 'prserv.sqlite3'));
  }
}
