import type { Cause, Change, Situation } from '../run/cause.js';
import { ABSENCES, mergeCauses } from './merge-causes.js';
import { Comparison } from './comparison.js';
import type { Attempt, Journal } from './journal.js';
import type { BuildView } from './build-view.js';
import type { Action } from '../reuse/selection.js';
import type { SignatureRecorder } from './signature-recorder.js';
import { changesSinceStamp, deletions, hasMarker } from './stamp-causes.js';
import type { Task } from '../plan/task.js';
import { EPOCH } from '../plan/signature.js';

/** What the journal and the build know when a task's turn comes. */
export interface Evidence {
  readonly journal: Journal;
  readonly signatures: SignatureRecorder;
  /** As they were when the build began. */
  readonly attempts: ReadonlyMap<Task, Attempt | undefined>;
  readonly failedRestores: ReadonlyMap<Task, Situation>;
  /** The causes already found for earlier tasks. */
  readonly given: ReadonlyMap<Task, readonly Cause[]>;
  actionOf(task: Task): Action | undefined;
}

const foundIn = (task: Task, findings: readonly (Change | Situation)[]): Cause[] =>
  findings.map((finding) => ({ ...finding, task: task.label }));

/** Works out why a task has to be run or restored. */
export class CauseFinder {
  readonly #build: BuildView;
  readonly #evidence: Evidence;
  readonly #comparisons: Readonly<Record<'now' | 'ahead' | 'byHash', Comparison>>;
  readonly #fates = new Map<string, 'evicted' | 'damaged' | undefined>();

  constructor(build: BuildView, evidence: Evidence) {
    this.#build = build;
    this.#evidence = evidence;
    const comparison = (byOutput: boolean): Comparison =>
      new Comparison({ follow: (_, { id }) => evidence.signatures.find(id), byOutput });
    // A comparison made ahead of time lacks the output digests, so its results are kept apart from
    // the final ones.
    this.#comparisons = {
      now: comparison(true),
      ahead: comparison(true),
      byHash: comparison(false),
    };
  }

  async causes(task: Task): Promise<Cause[]> {
    if (await this.#isFromEarlierEpoch(task)) return foundIn(task, [{ kind: 'epoch' }]);
    const changes = await this.#changes(task, 'now');
    const causes = changes.length > 0 ? changes : await this.#inBuildDirectory(task);
    const isAbsent = changes.length === 0 && causes.every(({ kind }) => ABSENCES.includes(kind));
    const uncached = await this.#inCache(task, changes);
    const needed = isAbsent && !task.restoredBy ? await this.#ofLaterTasks(task, new Set()) : [];
    return mergeCauses([uncached, needed, causes]);
  }

  async #isFromEarlierEpoch(task: Task): Promise<boolean> {
    const { stamps, signatureRules } = this.#build;
    const { attempts, signatures } = this.#evidence;
    // Where stamps follow BitBake's hashes, only Bakebox's own cache has the epoch in its keys.
    if (!signatureRules.stampsCoverFiles) return false;
    const last = stamps.recordOf(task) ?? (await signatures.find(attempts.get(task)?.signature));
    return last !== undefined && (last.epoch ?? 0) < EPOCH;
  }

  /** How the task's signature differs from that of its last attempt, and how that attempt ended. */
  async #changes(task: Task, comparison: 'now' | 'ahead'): Promise<Cause[]> {
    if (this.#build.planner.mustRun.has(task)) return foundIn(task, [{ kind: 'forced' }]);
    if (task.nostamp || !task.signature.marker) return foundIn(task, [{ kind: 'nostamp' }]);
    const attempt = this.#evidence.attempts.get(task);
    if (!attempt) return [];
    const changes = await this.#since(attempt.signature, task, comparison);
    const isDone = attempt.status === 'ran' || attempt.status === 'restored';
    if (isDone || hasMarker(task, this.#build.stamps.recordOf(task))) return changes;
    const ending = foundIn(task, [
      { kind: attempt.status === 'failed' ? 'failed' : 'interrupted' },
    ]);
    return changes.length > 0
      ? [...changes, ...ending]
      : [...ending, ...(await this.#since(attempt.succeeded, task, comparison))];
  }

  async #since(
    id: string | undefined,
    task: Task,
    comparison: 'now' | 'ahead' | 'byHash',
  ): Promise<Cause[]> {
    const { signatures } = this.#evidence;
    const present = signatures.idOf(task);
    const [before, after] =
      id === present ? [] : await Promise.all([signatures.find(id), signatures.find(present)]);
    const causes = before && after ? await this.#comparisons[comparison].causes(before, after) : [];
    if (task.signature.marker?.includes(task.signature.unihash)) return causes;
    // Where stamps do not have the hash in them, no change to the metadata makes a task run.
    return causes.filter(
      ({ kind }) =>
        kind === 'image' ||
        ((kind === 'file' || kind === 'files') && this.#build.signatureRules.stampsCoverFiles),
    );
  }

  /**
   * Looks for causes in the build directory, such as a deleted stamp, when the signature is
   * unchanged.
   */
  async #inBuildDirectory(task: Task): Promise<Cause[]> {
    const attempt = this.#evidence.attempts.get(task);
    const record = this.#build.stamps.recordOf(task);
    if (!record) return foundIn(task, [{ kind: attempt ? 'build-directory' : 'new' }]);
    const changes = changesSinceStamp(task, record);
    const deleted =
      changes.length === 0 || (attempt && record.marker) ? deletions(task, record) : [];
    if (deleted.length > 0) return foundIn(task, deleted);
    const byHash = changes.length > 0 ? await this.#since(attempt?.signature, task, 'byHash') : [];
    if (byHash.length > 0) return byHash;
    if (changes.length > 0) return foundIn(task, changes);
    const [path] = this.#build.stamps.deployments.changedSince(task, record);
    if (path) return foundIn(task, [{ kind: 'deployed', path }]);
    if (this.#build.stamps.isAltered(task)) return foundIn(task, [{ kind: 'altered' }]);
    if (this.#build.stamps.hasLostWork(task)) return foundIn(task, [{ kind: 'work' }]);
    if (attempt?.node && !task.restoredBy)
      return foundIn(task, [{ kind: 'elsewhere', node: attempt.node }]);
    if (this.#build.setscene === 'never' && this.#build.stamps.wasRestored(task))
      return foundIn(task, [{ kind: 'no-restore' }]);
    return this.#ofEarlierTasks(task, attempt?.at ?? 0);
  }

  /** Why the task could not be restored from the cache. */
  async #inCache(task: Task, changes: readonly Cause[]): Promise<Cause[]> {
    const { attempts, failedRestores, signatures, actionOf } = this.#evidence;
    const failedRestore = failedRestores.get(task);
    if (failedRestore) return foundIn(task, [failedRestore]);
    if (
      !task.restoredBy ||
      task.taint ||
      task.correction ||
      actionOf(task) !== 'run' ||
      this.#build.planner.mustRun.has(task)
    )
      return [];
    const attempt = attempts.get(task);
    const isSame = changes.length === 0 && attempt?.signature === signatures.idOf(task);
    if (['never', 'skip'].includes(this.#build.setscene))
      return foundIn(task, isSame ? [{ kind: 'no-restore' }] : []);
    if (isSame && attempt?.unsound)
      return foundIn(task, [{ kind: 'unstable', unstable: attempt.unsound }]);
    const fate = task.restoredBy === 'outputs' ? await this.#fateOf(task) : undefined;
    return foundIn(task, fate || isSame ? [{ kind: fate ?? 'evicted' }] : []);
  }

  /**
   * What happened to the task's cache entry. Memoised, since each earlier task of the recipe may
   * ask.
   */
  async #fateOf({ cacheKey, contentKey }: Task): Promise<'evicted' | 'damaged' | undefined> {
    const keys = contentKey ? [cacheKey, contentKey] : [cacheKey];
    if (!this.#fates.has(keys.join())) {
      const [fate] = (await (await this.#build.outputs()).fates(keys)).values();
      this.#fates.set(keys.join(), fate);
    }
    return this.#fates.get(keys.join());
  }

  /** The causes of the nearest tasks of its recipe that need it to have run. */
  async #ofLaterTasks(task: Task, seen: Set<Task>): Promise<Cause[]> {
    const found: Cause[][] = [];
    for (const later of task.dependents) {
      if (
        later.recipe !== task.recipe ||
        seen.has(later) ||
        this.#evidence.actionOf(later) !== 'run'
      )
        continue;
      seen.add(later);
      const changes = later.noexec ? [] : await this.#changes(later, 'ahead');
      const own = later.noexec ? [] : [...(await this.#inCache(later, changes)), ...changes];
      found.push(own.length > 0 ? own : await this.#ofLaterTasks(later, seen));
    }
    return mergeCauses(found);
  }

  /**
   * A stamp must be no older than those before it, so the causes are those of the tasks that have
   * run since.
   */
  async #ofEarlierTasks(task: Task, since: number): Promise<Cause[]> {
    const { attempts, given, journal } = this.#evidence;
    const earlier = new Set(task.dependencies);
    for (const each of earlier)
      if (each.noexec) each.dependencies.forEach((other) => earlier.add(other));
    const own = [...earlier].filter(({ recipe }) => recipe === task.recipe);
    for (const candidates of [own, [...earlier]]) {
      const found = await Promise.all(
        candidates.map(async (other) => {
          const attempt = attempts.get(other);
          const isLater = attempt !== undefined && attempt.at > since;
          return (
            given.get(other) ??
            (isLater ? journal.causesOf(attempt, this.#build.passesHostValues) : [])
          );
        }),
      );
      if (found.flat().length > 0) return mergeCauses(found);
    }
    return foundIn(own[0] ?? task.dependencies[0] ?? task, [{ kind: 'reran' }]);
  }
}
