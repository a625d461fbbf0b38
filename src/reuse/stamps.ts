import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { glob, rememberingListings } from '../common/glob.js';
import { words } from '../common/text.js';
import type { Configuration, Settings } from '../metadata/configuration.js';
import { statusOf } from '../inputs/file-version.js';
import type { Records } from '../store/records.js';
import type { Task } from '../plan/task.js';
import type { Deployments } from './deployments.js';
import { hasSameContent, outputStatusOf } from './output-status.js';
import { inputsOf, type StampRecord } from './stamp-record.js';

const recordKey = ({ recipe, name, details, node }: Task): string =>
  [recipe.details.stamp || node.recipe.id, name, details.stampExtra].join(' ');
const timeOf = (file: string | undefined): number | undefined =>
  file ? statusOf(file)?.mtimeMs : undefined;
const isMarker = (file: string): boolean => !/\.taint$|\.sig(base)?data\./.test(file);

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
  /** Tasks whose outputs are no longer what they left. */
  readonly #altered = new Set<Task>();
  /** Tasks that were found current, or have finished in this build. */
  readonly #inPlace = new Set<Task>();
  readonly #finished = new Set<Task>();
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
    for (const task of tasks)
      if (!(await stamps.#vouchesForOutputs(task))) stamps.#altered.add(task);
    return stamps;
  }

  async #vouchesForOutputs(task: Task): Promise<boolean> {
    if (task.restoredBy !== 'outputs' || !timeOf(this.#known.get(task)?.marker)) return true;
    const editors = this.editorsOf(task);
    const standing = (editors.length > 0 ? task.allInRecipe() : []).filter(
      (other) => editors.includes(other.name) && timeOf(other.signature.marker),
    );
    return standing.length === editors.length && this.outputsHold(task);
  }

  /** Whether the task's outputs in its work directory are as its record describes them. */
  async outputsHold(task: Task): Promise<boolean> {
    const record = this.#known.get(task);
    const outputs = outputStatusOf(task);
    if (outputs.folders.length === 0 || outputs.digest === record?.outputs?.digest) return true;
    if (!record || !(await hasSameContent(task, record.digest))) return false;
    this.#save(task, { ...record, outputs });
    return true;
  }

  /** Whether the task is not current because its outputs were changed. */
  isAltered(task: Task): boolean {
    return this.#altered.has(task);
  }

  hasOutputsInPlace(task: Task): boolean {
    return task.restoredBy === 'outputs' && this.#inPlace.has(task);
  }

  /** Whether the build takes the task's work to be in the work directory. */
  countsOnWorkOf(task: Task): boolean {
    return this.#inPlace.has(task) && this.#known.get(task)?.work !== undefined;
  }

  /** Whether the task ran here, and its work has since gone from the work directory. */
  hasLostWork(task: Task): boolean {
    const work = this.#known.get(task)?.work;
    return work !== undefined && !fs.existsSync(work);
  }

  editorsOf(task: Task): readonly string[] {
    return this.#known.get(task)?.editors ?? [];
  }

  /** From now on, the producer is current only together with the editor. */
  noteEdit(producer: Task, editor: Task): void {
    const record = this.#known.get(producer);
    const editors = [...new Set([...this.editorsOf(producer), editor.name])];
    if (record) this.#save(producer, { ...record, editors, outputs: outputStatusOf(producer) });
  }

  #save(task: Task, record: StampRecord): void {
    this.#known.set(task, record);
    this.#records.set(recordKey(task), record);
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
    const isCurrent = this.#isCurrent(task, current, restoredCounts);
    if (isCurrent) this.#inPlace.add(task);
    else if (!this.#finished.has(task)) this.#inPlace.delete(task);
    return isCurrent;
  }

  #isCurrent(task: Task, current: ReadonlySet<Task>, restoredCounts: boolean): boolean {
    if (task.nostamp || this.#known.get(task)?.circumstances !== task.environmentHash) return false;
    if (this.#altered.has(task) || (!task.restoredBy && this.hasLostWork(task))) return false;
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
    const isWhole = current.has(task) && !this.hasLostWork(task);
    return isWhole && ran !== undefined && ran > 0 && this.#follows(task, ran, current);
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
    for (const set of [this.#inPlace, this.#finished]) set.delete(task);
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
    outcome: Pick<StampRecord, 'reason' | 'durationMs' | 'digest' | 'work' | 'outputs'>,
  ): Promise<void> {
    const marker = restored ? task.signature.setsceneMarker : task.signature.marker;
    const record = {
      ...inputsOf(task),
      ...outcome,
      contentKey: task.contentKey,
      marker,
      unsound: task.unsound,
    };
    this.#save(task, record);
    this.#altered.delete(task);
    for (const set of [this.#inPlace, this.#finished]) set.add(task);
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
