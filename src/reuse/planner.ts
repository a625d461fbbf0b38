import type { BuildModel } from '../metadata/build-model/build-model.js';
import type { SignatureHandler } from '../plan/signature-handler.js';
import { Cutoff } from './cutoff.js';
import type { TaskSet } from '../plan/prepare-tasks.js';
import type { Restorables } from './restorables.js';
import { select, type Action, type Selection } from './selection.js';
import { hashEnvironments } from '../plan/signing.js';
import type { Stamps } from './stamps.js';
import type { Task } from '../plan/task.js';
import { Twins } from './twins.js';
import type { Corrections } from '../plan/corrections.js';

/**
 * `never` ignores stored results and the stamps of earlier restores; `skip` only restores nothing
 * new.
 */
export type SetsceneMode = 'use' | 'only' | 'skip' | 'never';

export interface ReusePlannerOptions extends TaskSet {
  readonly model: Pick<BuildModel, 'outputs'>;
  readonly corrections: Corrections | undefined;
  readonly signing: Pick<SignatureHandler, 'equate'>;
  readonly stamps: Stamps;
  readonly restorables: Restorables;
  readonly forced: ReadonlySet<Task>;
  readonly setscene: SetsceneMode;
  /** Whether stamps and the cache must be left as they are. */
  readonly dryRun: boolean;
}

/**
 * Keeps track of which tasks are current and which can be restored, and from that decides what to
 * do with each.
 */
export class ReusePlanner {
  /** Tasks that must run even if they are current or can be restored. */
  readonly mustRun = new Set<Task>();
  /** Tasks that early cutoff made current: their signatures changed, but their inputs did not. */
  readonly spared = new Set<Task>();
  readonly twins: Twins;
  /** The tasks that have started or finished. The queue keeps this up to date. */
  readonly begun = new Map<Task, Action>();
  current = new Set<Task>();
  /** Called when something has happened that may change what `select` answers. */
  onChange: () => void = () => undefined;
  readonly #options: ReusePlannerOptions;
  #cutoff: Cutoff | undefined;
  #signaturesChanged = true;
  #selection: Selection | undefined;
  /** The tasks of which something new is known since `#selection` was brought up to date. */
  readonly #changed = new Set<Task>();

  constructor(options: ReusePlannerOptions) {
    this.#options = options;
    this.twins = new Twins(options.setscene === 'use' ? options.tasks : []);
  }

  get #restores(): boolean {
    return this.#options.setscene === 'use' || this.#options.setscene === 'only';
  }

  /**
   * Returns the actions that may differ from the last call's, so at first all of them. `takenBack`
   * has the tasks that had begun then, and now count as not begun.
   */
  async select(takenBack: readonly Task[] = []): Promise<Map<Task, Action>> {
    const changed = [...this.#changed, ...takenBack];
    this.#changed.clear();
    const last = this.#selection;
    if (last && !last.hasSetscene && !this.twins.areInUse && !this.#signaturesChanged)
      return last.update(changed);

    const first = this.#signaturesChanged && this.begun.size === 0;
    if (this.#signaturesChanged) await this.#findCurrentAndStored();
    for (const task of this.#options.forced) this.mustRun.add(task);
    this.#selection = await this.#selectFromScratch();
    if (first && (await this.#verify(this.#selection.actions)))
      this.#selection = await this.#selectFromScratch();
    return new Map(this.#selection.actions);
  }

  /** Hash equivalence: the task's output is that of an earlier run with this hash. */
  async equate(task: Task, unihash: string): Promise<void> {
    for (const each of [task, ...this.#pendingTwins(task)])
      await this.#options.signing.equate(each, unihash, [...this.current, ...this.begun.keys()]);
    hashEnvironments(this.#options.tasks, this.#options.corrections);
    this.#signaturesChanged = true;
    this.onChange();
  }

  /** Stamps have been removed during the build. */
  doubtStamps(): void {
    this.#signaturesChanged = true;
    this.onChange();
  }

  /** Called when the task has run. Its twins (see twins.ts) stop waiting and restore its result. */
  async releaseTwins(task: Task): Promise<void> {
    const { restorables } = this.#options;
    const waiting = this.#pendingTwins(task);
    await restorables.lookUpAgain(waiting);
    this.twins.finished(task);
    if (!waiting.every((twin) => restorables.has(twin))) this.onChange();
  }

  /** The task's declared outputs are in place, which may spare later tasks from running. */
  async produced(task: Task, digest: string): Promise<void> {
    await this.#cutoff?.produced(task, digest);
    if (this.#changed.size > 0) this.onChange();
  }

  /**
   * Called at the end of a build. Outputs that were found by content key are stored under their
   * cache keys too.
   */
  aliasContentHits(restored: readonly Task[]): Promise<void> {
    return this.#options.restorables.aliasContentHits([...this.spared, ...restored]);
  }

  #selectFromScratch(): Promise<Selection> {
    const { tasks, targets, stamps, restorables, setscene, model } = this.#options;
    this.#changed.clear();
    return this.twins.select(this.begun, (waiting) =>
      select({
        tasks,
        targets,
        begun: this.begun,
        current: this.current,
        mustRun: this.mustRun,
        setscene: setscene !== 'never',
        isStored: (task) => this.#restores && (restorables.has(task) || waiting.has(task)),
        hasWorkOf: model.outputs.areDeclared
          ? (task) => stamps.ranInPlace(task, this.current)
          : undefined,
        canDoWithout: (task, dependents, unneeded) =>
          restorables.canDoWithout(task, dependents, unneeded),
      }),
    );
  }

  async #findCurrentAndStored(): Promise<void> {
    const { tasks, stamps, restorables, forced, setscene } = this.#options;
    this.#signaturesChanged = false;
    this.current = new Set();
    for (const task of tasks)
      if (!forced.has(task) && stamps.isCurrent(task, this.current, setscene !== 'never'))
        this.current.add(task);
    const pending = tasks.filter((task) => this.#isPending(task));
    if (this.#restores)
      await restorables.lookUp(
        pending,
        [...this.current].filter((task) => task.restoredBy === 'setscene').length,
      );
    if (
      this.#cutoff ||
      this.current.size === tasks.length ||
      !tasks.some((task) => task.restoredBy === 'outputs')
    )
      return;
    this.#cutoff = new Cutoff({
      examine: (task) => this.#examine(task),
      lookUp: (some) => this.#lookUpByContent(some),
    });
    await this.#cutoff.start(tasks);
  }

  #isPending(task: Task): boolean {
    return !this.current.has(task) && !this.begun.has(task) && !this.#options.forced.has(task);
  }

  #pendingTwins(task: Task): Task[] {
    return this.twins.of(task).filter((twin) => this.#isPending(twin));
  }

  #examine(task: Task): string | undefined {
    const { stamps, restorables, setscene, dryRun } = this.#options;
    if (
      this.#isPending(task) &&
      stamps.carryOver(task, dryRun) &&
      stamps.isCurrent(task, this.current, setscene !== 'never')
    ) {
      this.current.add(task);
      this.spared.add(task);
      // Whether a dependent's work is still in place depends on this task being current.
      for (const each of [task, ...task.dependents]) this.#changed.add(each);
    }
    if (this.current.has(task)) return stamps.recordOf(task)?.digest;
    return this.#restores && !this.mustRun.has(task)
      ? restorables.recordOf(task)?.digest
      : undefined;
  }

  async #lookUpByContent(tasks: readonly Task[]): Promise<void> {
    if (!this.#restores) return;
    const { restorables } = this.#options;
    const pending = tasks.filter((task) => this.#isPending(task));
    if ((await restorables.lookUpByContent(pending)) === 0) return;
    for (const task of pending) this.#changed.add(task);
  }

  /**
   * Lets BB_SETSCENE_VERIFY_FUNCTION2 force tasks to run, and returns whether it forced any. It is
   * also asked about tasks that an earlier build restored, since those have never run here.
   */
  async #verify(actions: ReadonlyMap<Task, Action>): Promise<boolean> {
    const { tasks, stamps, restorables } = this.#options;
    if (!restorables.verifies) return false;
    const notRun = tasks.filter((task) =>
      this.current.has(task)
        ? stamps.wasRestored(task)
        : ['covered', 'restore'].includes(actions.get(task) ?? ''),
    );
    const mustRun = await restorables.verify(
      notRun,
      tasks.filter((task) => !this.current.has(task)),
      tasks,
    );
    for (const task of mustRun) this.mustRun.add(task);
    return mustRun.length > 0;
  }
}
