import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { glob, rememberingListings } from '../common/glob.js';
import { words } from '../common/text.js';
import type { Configuration, Settings } from '../metadata/configuration.js';
import { statusOf } from '../inputs/file-version.js';
import { fileName } from '../plan/signature.js';
import type { Records } from '../store/records.js';
import type { Task } from '../plan/task.js';
import type { Instability } from '../metadata/signature-inputs/instability.js';
import type { Deployments } from './deployments.js';

export const STAMP_FORMAT = 1;

/** What a task was made from when it last finished in this build directory. */
export interface StampRecord {
  /** The task's `environmentHash`, under the name that the stored format gives it. */
  readonly circumstances: string;
  readonly baseHash: string;
  readonly image: string | undefined;
  readonly taint: string | undefined;
  /** Checksum and mode by file name, and hash by dependency. */
  readonly files: Readonly<Record<string, string>>;
  readonly dependencies: Readonly<Record<string, string>>;
  readonly reason: string;
  readonly durationMs: number;
  /** The digest of its declared outputs. */
  readonly digest: string | undefined;
  /** For early cutoff: its content key, and the marker that was written. */
  readonly contentKey?: string;
  readonly marker?: string;
  /** Set if neither its result nor any result built from it may be cached. */
  readonly unsound?: Instability;
}

const recordKey = ({ recipe, name, details, node }: Task): string =>
  [recipe.details.stamp || node.recipe.id, name, details.stampExtra].join(' ');
const timeOf = (file: string | undefined): number | undefined =>
  file ? statusOf(file)?.mtimeMs : undefined;
const isMarker = (file: string): boolean => !/\.taint$|\.sig(base)?data\./.test(file);

export function inputsOf(task: Task): Omit<StampRecord, 'reason' | 'durationMs' | 'digest'> {
  return {
    circumstances: task.environmentHash,
    baseHash: task.details.baseHash,
    image: task.image?.identity,
    taint: task.taint,
    files: Object.fromEntries(
      task.files.map((file) => [fileName(file.path), `${file.md5} ${file.shape}`]),
    ),
    dependencies: Object.fromEntries(
      task.signature.hashed.map((dependency) => [
        dependency.label,
        `${dependency.signature.unihash} ${dependency.environmentHash.slice(0, 16)}`,
      ]),
    ),
  };
}

/**
 * Tracks which tasks are done. A task needs both a marker file and a record. The marker has
 * BitBake's name for the stamp, because users and classes delete it to force a rerun. The record
 * holds what the name leaves out, such as the image.
 */
export class Stamps {
  readonly deployments: Deployments;
  readonly #records: Records<StampRecord>;
  readonly #known = new Map<Task, StampRecord | undefined>();
  readonly #comparesAll: boolean;
  readonly #exempt: readonly string[];
  readonly #listing = rememberingListings();
  readonly #writers = new Map<string | undefined, Task>();
  readonly #ranAt = new Map<Task, number>();
  /**
   * In a dry run no marker is renamed. This maps the name that one would have got to its real name.
   */
  readonly #dryRunRenames = new Map<string | undefined, string>();

  private constructor(records: Records<StampRecord>, settings: Settings, deployments: Deployments) {
    this.deployments = deployments;
    this.#records = records;
    this.#comparesAll =
      settings.BB_STAMP_POLICY === 'full' || settings.BB_STAMP_POLICY === 'whitelist';
    this.#exempt =
      settings.BB_STAMP_POLICY === 'whitelist' ? words(settings.BB_STAMP_WHITELIST) : [];
  }

  static async load(
    records: Records<StampRecord>,
    tasks: readonly Task[],
    { settings, origins }: Configuration,
    deployments: Deployments,
  ): Promise<Stamps> {
    if (!['perfile', 'full', 'whitelist'].includes(settings.BB_STAMP_POLICY || 'perfile')) {
      fail('bad-value', `BB_STAMP_POLICY is "${settings.BB_STAMP_POLICY}"`, {
        position: origins['BB_STAMP_POLICY'],
        remedy: 'Choose perfile, full or whitelist.',
      });
    }
    const stamps = new Stamps(records, settings, deployments);
    const found = await records.getMany(tasks.map(recordKey));
    for (const [index, task] of tasks.entries()) stamps.#known.set(task, found[index]);
    return stamps;
  }

  recordOf(task: Task): StampRecord | undefined {
    return this.#known.get(task);
  }

  /**
   * Whether a task that shares this one's marker, as in another configuration, has just done its
   * work.
   */
  doneMeanwhile(task: Task): boolean {
    return [task.signature.marker, task.signature.setsceneMarker].some(
      (marker) => (this.#writers.get(marker) ?? task) !== task,
    );
  }

  wasRestored(task: Task): boolean {
    return timeOf(task.signature.setsceneMarker) !== undefined;
  }

  /**
   * Whether the task is up to date. `current` holds the earlier tasks that are. `restoredCounts` is
   * false under --no-setscene.
   */
  isCurrent(task: Task, current: ReadonlySet<Task>, restoredCounts: boolean): boolean {
    if (task.nostamp || this.#known.get(task)?.circumstances !== task.environmentHash) return false;
    const { marker, setsceneMarker, unihash } = task.signature;
    const ran = timeOf(this.#dryRunRenames.get(marker) ?? marker);
    const restored =
      task.restoredBy && restoredCounts
        ? timeOf(this.#dryRunRenames.get(setsceneMarker) ?? setsceneMarker)
        : undefined;
    this.#ranAt.set(task, restored === undefined ? (ran ?? 0) : 0);
    // A restorable task is judged by its signature alone, since the tasks before it may have run
    // again only because other tasks needed them.
    const standsAlone = task.restoredBy !== undefined && marker?.includes(unihash) === true;
    const done =
      restored !== undefined ||
      (ran !== undefined && (standsAlone || this.#follows(task, ran, current)));
    return (
      done &&
      task.details.outputs.every((directory) => fs.existsSync(directory)) &&
      this.deployments.changedSince(task, this.#known.get(task)).length === 0
    );
  }

  /** Whether a current task ran in this directory, and none before it has run since. */
  ranInPlace(task: Task, current: ReadonlySet<Task>): boolean {
    const ran = this.#ranAt.get(task);
    return current.has(task) && ran !== undefined && ran > 0 && this.#follows(task, ran, current);
  }

  /**
   * For early cutoff: if the task last ran with the same content key but another signature, renames
   * its stamp to the new signature.
   */
  carryOver(task: Task, dryRun: boolean): boolean {
    const last = this.#known.get(task);
    if (
      !last?.marker ||
      !task.contentKey ||
      last.contentKey !== task.contentKey ||
      !fs.existsSync(last.marker)
    )
      return false;
    const marker = last.marker.includes(`.${task.name}_setscene`)
      ? task.signature.setsceneMarker
      : task.signature.marker;
    if (!marker) return false;
    const record = { ...last, ...inputsOf(task), marker };
    this.#known.set(task, record);
    if (dryRun) {
      this.#dryRunRenames.set(marker, last.marker);
    } else {
      fs.renameSync(last.marker, marker);
      this.#records.set(recordKey(task), record);
    }
    return true;
  }

  /** The markers of other versions and signatures of the task. */
  stale(task: Task): string[] {
    const { stamp, stampClean } = task.recipe.details;
    const extra = task.details.stampExtra ? `.${task.details.stampExtra}` : '';
    const stems = [...new Set([stamp, stampClean])].filter((stem) => path.isAbsolute(stem));
    const patterns = stems.flatMap((stem) =>
      [task.name, `${task.name}_setscene`].flatMap((name) => [
        `${stem}.${name}.*${extra}`,
        `${stem}.${name}${extra}`,
      ]),
    );
    const own = [task.signature.marker, task.signature.setsceneMarker];
    return [...new Set(patterns.flatMap((pattern) => glob(pattern, this.#listing)))].filter(
      (file) => isMarker(file) && !own.includes(file),
    );
  }

  /** Called before a task starts, so that if it is cut short it does not count as done. */
  clear(task: Task): void {
    for (const file of [
      ...this.stale(task),
      task.signature.marker,
      task.signature.setsceneMarker,
      this.#known.get(task)?.marker,
    ])
      if (file) fs.rmSync(file, { force: true });
  }

  async write(
    task: Task,
    restored: boolean,
    outcome: Pick<StampRecord, 'reason' | 'durationMs' | 'digest'>,
  ): Promise<void> {
    const marker = restored ? task.signature.setsceneMarker : task.signature.marker;
    const record = {
      ...inputsOf(task),
      ...outcome,
      contentKey: task.contentKey,
      marker,
      unsound: task.unsound,
    };
    this.#known.set(task, record);
    this.#records.set(recordKey(task), record);
    // Sysroots are updated by digest, so the record is written first: a killed build must not leave
    // the new marker beside the old record.
    if (outcome.digest) await this.#records.flush();
    if (!marker || task.nostamp) return;
    fs.mkdirSync(path.dirname(marker), { recursive: true });
    fs.writeFileSync(marker, '');
    this.#writers.set(marker, task);
  }

  #follows(task: Task, ran: number, current: ReadonlySet<Task>): boolean {
    return task.dependencies.every(
      (dependency) =>
        !this.#compares(task, dependency) ||
        (current.has(dependency) && (this.#ranAt.get(dependency) ?? 0) <= ran),
    );
  }

  /** BB_STAMP_POLICY: by default a task is compared only with those of its own recipe. */
  #compares(task: Task, dependency: Task): boolean {
    const { recipe } = dependency.node;
    return (
      recipe === task.node.recipe ||
      (this.#comparesAll &&
        !this.#exempt.some(
          (name) => name === recipe.pn || name === recipe.file || recipe.provides.includes(name),
        ))
    );
  }
}
