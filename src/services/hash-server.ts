import path from 'node:path';
import type { Diagnostic } from '../common/diagnostic.js';
import { netrcLogin } from '../common/netrc.js';
import type { Environment } from '../common/paths.js';
import type {
  Equivalence,
  Equivalences,
  OutputReport,
  TaskKey,
} from './equivalence/equivalences.js';
import type { Login } from './rpc/client.js';

/**
 * How to reach a hash equivalence server. As in BitBake, the configuration outranks the
 * environment.
 */
const NETWORK_SETTINGS = [
  'HTTPS_PROXY',
  'HTTP_PROXY',
  'NO_PROXY',
  'SSL_CERT_DIR',
  'SSL_CERT_FILE',
] as const;

/** The variables that configure hash equivalence. */
export const HASH_SERVER_SETTINGS = [
  'BB_HASHSERVE_DB_DIR',
  'BB_HASHSERVE_UPSTREAM',
  ...NETWORK_SETTINGS,
] as const;

type Settings = Readonly<Partial<Record<(typeof HASH_SERVER_SETTINGS)[number], string>>>;

export type EquivalenceQuestion = {
  readonly server: string;
  readonly login: Login | null;
} & (
  | { readonly action: 'lookUp'; readonly tasks: readonly TaskKey[] }
  | { readonly action: 'report'; readonly report: OutputReport }
  | { readonly action: 'equate'; readonly wanted: readonly Equivalence[] }
);

export interface HashServerOptions {
  readonly settings: () => Settings;
  readonly env: Environment;
  /** Where its databases go. */
  readonly directory: () => string;
  readonly warn: (diagnostic: Diagnostic) => void;
}

/**
 * Answers bb/siggen/equivalence.py, which has no network and must not share a database between
 * containers.
 */
export class HashServer {
  readonly #options: HashServerOptions;
  #opened: Promise<Equivalences> | undefined;

  constructor(options: HashServerOptions) {
    this.#options = options;
  }

  async answer(question: EquivalenceQuestion): Promise<unknown> {
    const equivalences = await (this.#opened ??= this.#open(question));
    switch (question.action) {
      case 'lookUp':
        return equivalences.lookUp(question.tasks);
      case 'report':
        return equivalences.report(question.report);
      case 'equate':
        return equivalences.equate(question.wanted);
    }
  }

  async close(): Promise<void> {
    const opened = this.#opened;
    this.#opened = undefined;
    await opened?.then(
      (equivalences) => equivalences.close(),
      () => undefined,
    );
  }

  async #open({ server, login }: EquivalenceQuestion): Promise<Equivalences> {
    const { warn } = this.#options;
    const settings = this.#options.settings();
    const directory = this.#options.directory();
    const configured = NETWORK_SETTINGS.filter((name) => settings[name]).map((name) => [
      name,
      settings[name],
    ]);
    const env: Environment = { ...this.#options.env, ...Object.fromEntries(configured) };
    const { RemoteEquivalences } = await import('./equivalence/remote.js');

    if (server === 'auto') {
      const { LocalEquivalences } = await import('./equivalence/local.js');
      const address = settings.BB_HASHSERVE_UPSTREAM?.trim();
      const upstream = address
        ? new RemoteEquivalences(address, { variable: 'BB_HASHSERVE_UPSTREAM', env, warn })
        : undefined;
      const file = path.join(settings.BB_HASHSERVE_DB_DIR || directory, 'hashserv.db');
      return new LocalEquivalences(file, upstream);
    }

    // OpenEmbedded looks in ~/.netrc itself, but its container cannot see the user's home.
    const remote = new RemoteEquivalences(server, {
      variable: 'BB_HASHSERVE',
      login: login ?? netrcLogin(server, env),
      env,
      warn,
    });
    const { RememberedEquivalences } = await import('./equivalence/remembered.js');
    return new RememberedEquivalences(
      path.join(directory, 'bakebox-unihashes.sqlite3'),
      server,
      remote,
    );
  }
}
