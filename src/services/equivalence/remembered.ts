import { BakeboxError, fail, messageOf } from '../../common/diagnostic.js';
import { sha256 } from '../../common/hash.js';
import { Database } from '../../store/database.js';
import type { Equivalence, Equivalences, OutputReport, TaskKey } from './equivalences.js';

/** A key is `METHOD TASKHASH`, and its text is `UNIHASH SERVER`. */
const FORMAT = 1;

const keyOf = ({ method, taskHash }: TaskKey): string => `${method} ${taskHash}`;

/**
 * Keeps the unihashes that a build directory has used, and asks the server only about the rest.
 * Stamps are named by unihashes, so a finished build stays finished when the server is out of
 * reach, has lost its data, or never took our reports.
 */
export class RememberedEquivalences implements Equivalences {
  readonly #file: string;
  readonly #server: Equivalences;
  /** A hash of the server's address, which may hold a login. */
  readonly #serverId: string;
  #database: Promise<Database> | undefined;

  constructor(file: string, address: string, server: Equivalences) {
    this.#file = file;
    this.#server = server;
    this.#serverId = sha256(address).slice(0, 12);
  }

  /** "Not known" is never remembered, since someone else may build that task tomorrow. */
  async lookUp(tasks: readonly TaskKey[]): Promise<(string | null)[]> {
    const texts = await this.#use((database) => database.getMany(tasks.map(keyOf)));
    const entries = tasks.map((task, index) => {
      const [unihash, serverId] = texts[index]?.split(' ') ?? [];
      return { ...task, unihash, serverId };
    });
    // An answer from a previously configured server is used only if the current one has none.
    const open = entries.filter(({ serverId }) => serverId !== this.#serverId);
    const answers = open.length > 0 ? await this.#server.lookUp(open) : [];
    for (const [index, entry] of open.entries()) entry.unihash = answers[index] ?? entry.unihash;
    await this.#remember(open, answers);
    return entries.map(({ unihash }) => unihash ?? null);
  }

  async report(report: OutputReport): Promise<string> {
    const unihash = await this.#server.report(report);
    await this.#remember([report], [unihash]);
    return unihash;
  }

  async equate(wanted: readonly Equivalence[]): Promise<string[]> {
    const unihashes = await this.#server.equate(wanted);
    await this.#remember(wanted, unihashes);
    return unihashes;
  }

  async close(): Promise<void> {
    await this.#server.close();
    await this.#database?.then(
      (database) => database.close(),
      () => undefined,
    );
  }

  #remember(tasks: readonly TaskKey[], unihashes: readonly (string | null)[]): Promise<void> {
    const changes = tasks.flatMap((task, index): [string, string][] =>
      unihashes[index] ? [[keyOf(task), `${unihashes[index]} ${this.#serverId}`]] : [],
    );
    return this.#use((database) => database.write(changes));
  }

  async #use<Result>(work: (database: Database) => Promise<Result>): Promise<Result> {
    try {
      return await work(await (this.#database ??= Database.open(this.#file, FORMAT)));
    } catch (error) {
      if (error instanceof BakeboxError) throw error;
      return fail(
        'hash-equivalence',
        `cannot use the remembered equivalences: ${messageOf(error)}`,
        {
          position: { file: this.#file },
          remedy: 'If the file is damaged, delete it; the server will be asked again.',
        },
      );
    }
  }
}
