import path from 'node:path';
import type { Diagnostic } from '../common/diagnostic.js';
import type { Equivalences } from '../store/equivalence/equivalences.js';
import type { Settings } from './configuration.js';

export type EquivalenceQuestion = {
  readonly server: string;
  readonly login: readonly string[] | null;
  readonly method: string;
} & (
  | { readonly action: 'lookUp'; readonly taskHashes: readonly string[] }
  | { readonly action: 'report'; readonly taskHash: string; readonly outputHash: string; readonly unihash: string }
  | { readonly action: 'equate'; readonly taskHash: string; readonly unihash: string }
);

/** Answers bb/siggen/equivalence.py, which has no network and must not share a database between containers. */
export class HashServer {
  readonly #settings: () => Settings;
  readonly #fallbackDirectory: string;
  readonly #warn: (diagnostic: Diagnostic) => void;
  #opened: Promise<Equivalences> | undefined;

  constructor(settings: () => Settings, fallbackDirectory: string, warn: (diagnostic: Diagnostic) => void) {
    this.#settings = settings;
    this.#fallbackDirectory = fallbackDirectory;
    this.#warn = warn;
  }

  async answer(question: EquivalenceQuestion): Promise<unknown> {
    const equivalences = await (this.#opened ??= this.#open(question));
    switch (question.action) {
      case 'lookUp': return equivalences.lookUp(question.method, question.taskHashes);
      case 'report': return equivalences.report(question.method, question.taskHash, question.outputHash, question.unihash);
      case 'equate': return equivalences.equate(question.method, question.taskHash, question.unihash);
    }
  }

  async close(): Promise<void> {
    const opened = this.#opened;
    this.#opened = undefined;
    await opened?.then((equivalences) => equivalences.close(), () => undefined);
  }

  async #open({ server, login }: EquivalenceQuestion): Promise<Equivalences> {
    const { RemoteEquivalences } = await import('../store/equivalence/remote.js');
    if (server !== 'auto') return new RemoteEquivalences(server, login, this.#warn);
    const { LocalEquivalences } = await import('../store/equivalence/local.js');
    const { BB_HASHSERVE_DB_DIR, BB_HASHSERVE_UPSTREAM, PERSISTENT_DIR, CACHE } = this.#settings();
    const file = path.join(BB_HASHSERVE_DB_DIR || PERSISTENT_DIR || CACHE || this.#fallbackDirectory, 'hashserv.db');
    return new LocalEquivalences(
      file,
      BB_HASHSERVE_UPSTREAM ? new RemoteEquivalences(BB_HASHSERVE_UPSTREAM, null, this.#warn) : undefined,
    );
  }
}
