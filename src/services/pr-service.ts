import { setMaxListeners } from 'node:events';
import path from 'node:path';
import { fail, type Position } from '../common/diagnostic.js';
import type { RevisionDatabase } from './prserv/revision-database.js';
import { isPrAddress, RemotePrService } from './prserv/remote.js';
import { answerRequest, type PrRequest } from './prserv/requests.js';

export interface PrQuestion {
  /** HOST:PORT. A recipe may name another than the configuration does. */
  readonly address: string;
  readonly name: string;
  readonly request: PrRequest;
}

type AddressSetting = 'PRSERV_HOST' | 'PRSERV_UPSTREAM';

interface Configuration {
  readonly settings: Readonly<Partial<Record<AddressSetting, string>>>;
  readonly origins: Readonly<Record<string, Position | undefined>>;
}

const LOCAL = /^(localhost|127\.0\.0\.1):0+$/i;
/** A failure here fails a task, so a service that is restarting is given half a minute. */
const RETRY_AFTER_MS = [0, 250, 1000, 2000, 4000, 8000, 15_000];
const FORMS = {
  PRSERV_HOST: 'Write HOST:PORT for a shared PR service, or localhost:0 for a local one.',
  PRSERV_UPSTREAM: 'Write HOST:PORT.',
};

/**
 * Answers the prserv package, whose tasks have no network: from PERSISTENT_DIR, or by asking a
 * shared service.
 */
export class PrService {
  readonly #configuration: () => Configuration;
  readonly #directory: () => string;
  readonly #closing = new AbortController();
  #revisionDatabase: Promise<RevisionDatabase> | undefined;

  /** `directory` is where a local service keeps its database. */
  constructor(configuration: () => Configuration, directory: () => string) {
    this.#configuration = configuration;
    this.#directory = directory;
    setMaxListeners(0, this.#closing.signal);
  }

  /**
   * A service that is not there should stop the build now, not hours later when the first package
   * is made.
   */
  async check(): Promise<void> {
    const { settings } = this.#configuration();
    const name = LOCAL.test(settings.PRSERV_HOST?.trim() ?? '') ? 'PRSERV_UPSTREAM' : 'PRSERV_HOST';
    const address = settings[name]?.trim();
    if (address) await this.#remote(name, address).ask('ping', {});
  }

  async answer({ address, name, request }: PrQuestion): Promise<unknown> {
    // A ping is how metadata checks at the start that the service is there, so it should fail soon.
    const retryAfterMs = name === 'ping' ? undefined : RETRY_AFTER_MS;
    if (!LOCAL.test(address))
      return this.#remote('PRSERV_HOST', address, retryAfterMs).ask(name, request);
    const upstreamAddress = this.#configuration().settings.PRSERV_UPSTREAM?.trim();
    const upstream = upstreamAddress
      ? this.#remote('PRSERV_UPSTREAM', upstreamAddress, retryAfterMs)
      : undefined;
    return answerRequest(
      { revisionDatabase: await (this.#revisionDatabase ??= this.#open()), upstream },
      name,
      request,
    );
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#revisionDatabase?.then(
      (revisionDatabase) => revisionDatabase.close(),
      () => undefined,
    );
  }

  #remote(
    setting: AddressSetting,
    address: string,
    retryAfterMs?: readonly number[],
  ): RemotePrService {
    const position = this.#configuration().origins[setting];
    if (!isPrAddress(address))
      fail('bad-value', `${setting} is "${address}"`, { position, remedy: FORMS[setting] });
    const remedy = `Start it with \`bakebox prserv\`, or correct ${setting}.`;
    const { signal } = this.#closing;
    return new RemotePrService(address, { blame: { position, remedy }, signal, retryAfterMs });
  }

  async #open(): Promise<RevisionDatabase> {
    const directory = this.#directory();
    const { RevisionDatabase } = await import('./prserv/revision-database.js');
    return RevisionDatabase.open(
      path.join(directory, 'bakebox-prserv.sqlite3'),
      path.join(directory, 'prserv.sqlite3'),
    );
  }
}
