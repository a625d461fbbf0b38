import path from 'node:path';
import type { Diagnostic } from '../common/diagnostic.js';
import { digestOf, JOURNAL_FORMAT } from '../metadata/signature-inputs/blobs.js';
import type { Instability } from '../metadata/signature-inputs/instability.js';
import { SignatureInputStore } from '../metadata/signature-inputs/store.js';
import { Records } from '../store/records.js';
import type { Cause } from '../run/cause.js';
import type { DescribedRecipe } from '../metadata/recipes.js';
import { withoutValues } from './host-values.js';
import type { FileState, Signature } from './signature.js';

/** A signature as it is stored. The names of its fields are part of the format. */
export interface SignatureRecord extends Omit<
  Signature,
  'id' | 'files' | 'signatureInputs' | 'environmentHash' | 'key'
> {
  /** The digest of the blob that lists its files. */
  readonly files?: string;
  /** The digest of the blob that holds its `signatureInputs`. */
  readonly ingredients?: string;
  /** Its `environmentHash`. */
  readonly circumstances?: string;
  readonly at: number;
}

/** The last time that a task was run or restored. */
export interface Attempt {
  /** The status stays `started` if the build was killed. */
  readonly status: 'started' | 'ran' | 'restored' | 'failed' | 'interrupted';
  readonly at: number;
  /** When its build began. */
  readonly build: number;
  readonly signature: string;
  /** See `Subject`. Absent if an earlier version of Bakebox wrote the attempt. */
  readonly stamp?: string;
  /**
   * The ids of its previous, different signature and, if this attempt did not succeed, of the
   * signature that last did.
   */
  readonly previous?: string;
  readonly succeeded?: string;
  readonly reason: string;
  /** The ids of its causes. They are stored apart, since one cause often explains many tasks. */
  readonly causes: readonly string[];
  /** The machine that it ran on, if that was another. */
  readonly node?: string;
  /** Why its result could not be cached. */
  readonly unsound?: Instability;
}

/** A task to look up. One label has several stamps if it is built for several machines. */
export interface Subject {
  readonly label: string;
  readonly stamp?: string;
}

export function subjectOf(label: string, { details }: DescribedRecipe, task: string): Subject {
  // STAMPCLEAN is the same for all versions of a recipe, whose stamps replace each other.
  const stem = details.stampClean || details.stamp;
  const extra = details.tasks[task]?.stampExtra ?? '';
  return { label, stamp: digestOf(`${stem} ${extra}`).slice(0, 12) };
}

export type Row = SignatureRecord | Attempt | Cause;

export const PREFIX = { attempt: 'task ', signature: 'signature ', cause: 'cause ' } as const;

const latestKey = ({ label }: Subject): string => PREFIX.attempt + label;
const stampKey = (subject: Subject): string => `${latestKey(subject)} ${subject.stamp}`;

export const journalFile = (directory: string): string => path.join(directory, 'records.sqlite');

/**
 * What one project's tasks were made of, and why each last ran. It is in the cache directory, and
 * so outlives `build/`.
 */
export class Journal {
  readonly inputStore: SignatureInputStore;
  readonly #signatures = new Map<string, Promise<SignatureRecord | undefined>>();
  readonly #causeIds = new WeakMap<Cause, string>();
  #everything: Promise<[string, Row][]> | undefined;
  #batch: { readonly ids: string[]; readonly found: Promise<(Row | undefined)[]> } | undefined;

  private constructor(
    readonly directory: string,
    readonly records: Records<Row>,
  ) {
    this.inputStore = new SignatureInputStore(directory);
  }

  static async open(directory: string, warn: (diagnostic: Diagnostic) => void): Promise<Journal> {
    return new Journal(
      directory,
      await Records.open<Row>(journalFile(directory), { version: JOURNAL_FORMAT, warn }),
    );
  }

  /** Each task's last attempt with the same stamp or, failing that, with any. */
  async attempts(subjects: readonly Subject[]): Promise<(Attempt | undefined)[]> {
    const read = (keys: string[]): Promise<(Attempt | undefined)[]> =>
      this.records.getMany(keys) as Promise<(Attempt | undefined)[]>;
    const found = await read(subjects.map(latestKey));
    const elsewhere = [...subjects.entries()].filter(
      ([at, { stamp }]) => stamp && (found[at]?.stamp ?? stamp) !== stamp,
    );
    const own = await read(elsewhere.map(([, subject]) => stampKey(subject)));
    for (const [index, [at]] of elsewhere.entries()) found[at] = own[index] ?? found[at];
    return found;
  }

  setAttempt(subject: Subject, attempt: Attempt | undefined): void {
    if (attempt) this.records.set(latestKey(subject), attempt);
    else this.records.delete(latestKey(subject));
    if (attempt && attempt.stamp === subject.stamp) this.records.set(stampKey(subject), attempt);
    else this.records.delete(stampKey(subject));
  }

  async signature(id: string | undefined): Promise<Signature | undefined> {
    if (id === undefined) return undefined;
    const known = this.#signatures.get(id) ?? this.#read(id);
    this.#signatures.set(id, known);
    const record = await known;
    return record && this.#revive(id, record);
  }

  /** With `stored`, the record is already on disk and is only cached in memory. */
  setSignature(id: string, record: SignatureRecord, stored = false): void {
    this.#signatures.set(id, Promise.resolve(record));
    if (!stored) this.records.set(PREFIX.signature + id, record);
  }

  /** The signatures whose task hash or unihash starts with `prefix`, newest first. */
  async signaturesByHash(prefix: string): Promise<Signature[]> {
    const all = await (this.#everything ??= this.records.entries());
    const rows = all.filter(([key]) => key.startsWith(PREFIX.signature)) as [
      string,
      SignatureRecord,
    ][];
    return rows
      .filter(
        ([, { taskHash, unihash }]) => taskHash.startsWith(prefix) || unihash.startsWith(prefix),
      )
      .sort(([, a], [, b]) => b.at - a.at)
      .map(([key, record]) => this.#revive(key.slice(PREFIX.signature.length), record));
  }

  /**
   * An earlier version of Bakebox stored values from the host like any others. So if the user lets
   * any in, its causes are given without values.
   */
  async causesOf(attempt: Attempt, passesHostValues: boolean): Promise<Cause[]> {
    const rows = await this.records.getMany(attempt.causes.map((id) => PREFIX.cause + id));
    const causes = rows.filter(Boolean) as Cause[];
    return passesHostValues && !attempt.stamp ? causes.map(withoutValues) : causes;
  }

  /** Stores the cause and returns its id. */
  addCause(cause: Cause): string {
    let id = this.#causeIds.get(cause);
    if (id) return id;
    this.#causeIds.set(cause, (id = digestOf(JSON.stringify(cause)).slice(0, 16)));
    this.records.set(PREFIX.cause + id, cause);
    return id;
  }

  close(): Promise<void> {
    return this.records.close();
  }

  /** What is asked for in one turn of the event loop is read in one query. */
  async #read(id: string): Promise<SignatureRecord | undefined> {
    if (!this.#batch) {
      const ids: string[] = [];
      const found = new Promise((resolve) => setImmediate(resolve)).then(() => {
        this.#batch = undefined;
        return this.records.getMany(ids.map((each) => PREFIX.signature + each));
      });
      this.#batch = { ids, found };
    }
    const { ids, found } = this.#batch;
    const at = ids.push(id) - 1;
    return (await found)[at] as SignatureRecord | undefined;
  }

  #revive(id: string, record: SignatureRecord): Signature {
    return {
      ...record,
      id,
      environmentHash: record.circumstances,
      key: this.inputStore.key,
      files: () =>
        record.files ? (this.inputStore.blobs.get(record.files) as FileState[] | undefined) : [],
      signatureInputs: () => this.inputStore.ofTask(record.ingredients, record.task),
    };
  }
}
