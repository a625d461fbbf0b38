import { insertSorted } from '../common/sorted.js';
import type { LoadLimit } from './load-limit.js';
import type { MemoryBudget } from './memory-budget.js';
import type { Remote } from './remote.js';
import type { Scheduler } from './schedulers.js';
import type { Action } from '../reuse/selection.js';
import type { Task } from '../plan/task.js';

/** `retry` means that restoring failed, so the task's action has to be selected again. */
export type Completion = 'done' | 'failed' | 'retry';

export interface QueueHooks {
  /** The queue notes here which tasks are under way or finished. */
  readonly begun: Map<Task, Action>;
  /**
   * What to do with each task. After the first call, tasks whose action is the same may be left
   * out. `takenBack` has those that were taken out of `begun` since the last call.
   */
  select(takenBack: readonly Task[]): Promise<ReadonlyMap<Task, Action>>;
  /** Never rejects. */
  perform(task: Task, action: 'run' | 'restore'): Promise<Completion>;
  /** Receives the tasks that will probably start next, likeliest first. */
  anticipate?(tasks: readonly Task[]): void;
  /** Whether the task is waiting for a twin to produce the result that it will restore. */
  waitsForTwin?(task: Task): boolean;
  /** The load limit has begun to keep tasks from starting. */
  heldBack?(why: string): void;
}

export interface QueueOptions {
  readonly slots: number;
  readonly budget?: MemoryBudget;
  readonly loadLimit?: LoadLimit;
  readonly remote?: Remote;
  readonly keepGoing: boolean;
  /** Under --setscene-only nothing is run. */
  readonly restoreOnly: boolean;
}

const LOOKAHEAD = 16;
/** How often the machine's load is measured while it holds tasks back. */
const LOAD_POLL_MS = 250;

/** Starts each task when all that it depends on has settled, a limited number at a time. */
export class Queue {
  readonly actions = new Map<Task, Action>();
  readonly #tasks: readonly Task[];
  readonly #scheduler: Scheduler;
  readonly #hooks: QueueHooks;
  readonly #options: QueueOptions;
  readonly #begun: Map<Task, Action>;
  readonly #takenBack: Task[] = [];
  readonly #done = new Set<Task>();
  readonly #running = new Set<Task>();
  /** A task has settled when it and everything upstream are done or need nothing done. */
  readonly #settled = new Set<Task>();
  readonly #unsettledDependencies: Map<Task, number>;
  /** In the scheduler's order. */
  readonly #ready: Task[] = [];
  readonly #readyOrder = new Map<Task, number>();
  #completions = 0;
  #outdated = true;
  #stopped = false;
  #wake: (() => void) | undefined;
  /** Set while the load limit holds tasks back. */
  #loadPoll: NodeJS.Timeout | undefined;

  constructor(
    tasks: readonly Task[],
    scheduler: Scheduler,
    hooks: QueueHooks,
    options: QueueOptions,
  ) {
    this.#tasks = tasks;
    this.#scheduler = scheduler;
    this.#hooks = hooks;
    this.#options = options;
    this.#begun = hooks.begun;
    this.#unsettledDependencies = new Map(tasks.map((task) => [task, task.dependencies.length]));
  }

  /** Lets the running tasks finish, and starts no more. */
  stop(): void {
    this.#stopped = true;
    this.wake();
  }

  /** Something has happened that may let a task start. */
  wake(): void {
    this.#completions += 1;
    this.#wake?.();
  }

  /** Selects the actions again, because more is known. */
  reconsider(): void {
    this.#outdated = true;
  }

  async run(): Promise<void> {
    try {
      for (;;) {
        const finished = new Promise<void>((resolve) => (this.#wake = resolve));
        const completions = this.#completions;
        await this.#fillSlots();
        // A [noexec] task can end while the slots are being filled, and make others ready too late
        // to be seen.
        const awaited = this.#running.size > 0 || (this.#options.remote?.busy && !this.#stopped);
        if (!awaited && this.#completions === completions) return;
        await finished;
      }
    } finally {
      this.stop();
      clearTimeout(this.#loadPoll);
      while (this.#running.size > 0) await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  async #fillSlots(): Promise<void> {
    for (;;) {
      while (this.#outdated) await this.#replan();
      const task =
        this.#stopped || this.#busySlots() >= this.#options.slots ? undefined : await this.#next();
      if (this.#outdated) continue;
      if (!task || this.#stopped || this.#isHeldBackByLoad(task)) break;
      this.#start(task);
    }
    if (this.#stopped) return;
    this.#startRemote();
    const next = this.#ready
      .slice(0, LOOKAHEAD)
      .filter((task) => this.actions.get(task) === 'run' && !this.#isRemote(task));
    this.#hooks.anticipate?.(next);
  }

  /**
   * However busy the machine is, one task may run, and so may those that only restore or have
   * nothing to do.
   */
  #isHeldBackByLoad(task: Task): boolean {
    if (task.noexec || this.actions.get(task) === 'restore') return false;
    const why = this.#options.loadLimit?.();
    if (why && this.#busySlots() === 0) return false;
    if (why && !this.#loadPoll) this.#hooks.heldBack?.(why);
    clearTimeout(this.#loadPoll);
    this.#loadPoll = why ? setTimeout(() => this.wake(), LOAD_POLL_MS) : undefined;
    return why !== undefined;
  }

  #isRemote(task: Task): boolean {
    return this.#options.remote?.takes(task) === true && this.actions.get(task) === 'run';
  }

  #startRemote(): void {
    const progress = {
      isSettled: (task: Task) => this.#settled.has(task),
      isDone: (task: Task) => this.#done.has(task),
    };
    for (const task of this.#options.remote?.dispatch(
      this.#ready.filter((each) => this.#isRemote(each)),
      progress,
    ) ?? [])
      this.#start(task);
  }

  #busySlots(): number {
    return [...this.#running].filter((task) => !task.noexec && !this.#isRemote(task)).length;
  }

  async #replan(): Promise<void> {
    this.#outdated = false;
    const takenBack = this.#takenBack.splice(0);
    const changes = await this.#hooks.select(takenBack);
    for (const [task, action] of changes) {
      // Its place among the ready tasks depends on its action.
      if (action !== this.actions.get(task)) this.#setReady(task, false);
      this.actions.set(task, action);
      if (this.#done.has(task) && this.#mustRunAfterAll(task)) this.#takeBack(task);
    }
    this.#refresh([...takenBack, ...changes.keys()]);
  }

  /**
   * Whether a restored task must now run too, because a later task could not be restored and needs
   * its work directory.
   */
  #mustRunAfterAll(task: Task): boolean {
    return this.#begun.get(task) === 'restore' && this.actions.get(task) === 'run';
  }

  #takeBack(task: Task): void {
    this.#begun.delete(task);
    this.#done.delete(task);
    this.#takenBack.push(task);
    this.reconsider();
  }

  /** Works out whether these tasks are ready or settled, and then those that this affects. */
  #refresh(tasks: Task[]): void {
    for (const task of tasks) {
      const action = this.actions.get(task);
      const isFree = this.#unsettledDependencies.get(task) === 0;
      const mayRun = action === 'run' && isFree && !this.#options.restoreOnly;
      this.#setReady(task, !this.#begun.has(task) && (action === 'restore' || mayRun));

      const isSettled =
        isFree && (action === 'current' || action === 'covered' || this.#done.has(task));
      if (isSettled === this.#settled.has(task)) continue;
      if (isSettled) this.#settled.add(task);
      else this.#settled.delete(task);
      for (const dependent of task.dependents) {
        const before = this.#unsettledDependencies.get(dependent) ?? 0;
        const after = before + (isSettled ? -1 : 1);
        this.#unsettledDependencies.set(dependent, after);
        if (before === 0 || after === 0) tasks.push(dependent);
      }
    }
  }

  #setReady(task: Task, isReady: boolean): void {
    if (isReady === this.#readyOrder.has(task)) return;
    if (isReady) {
      // Restoring comes first: it is quick, and a failure there changes what has to run.
      const headStart = this.actions.get(task) === 'restore' ? this.#tasks.length : 0;
      this.#readyOrder.set(task, (this.#scheduler.rank.get(task) ?? 0) - headStart);
      insertSorted(this.#ready, task, (each) => this.#readyOrder.get(each) ?? 0);
    } else {
      this.#readyOrder.delete(task);
      this.#ready.splice(this.#ready.indexOf(task), 1);
    }
  }

  async #next(): Promise<Task | undefined> {
    const first = this.#ready.find((task) => this.#mayStart(task));
    if (!first || !this.#scheduler.pick || this.actions.get(first) === 'restore') return first;
    const chosen = await this.#scheduler.pick(
      this.#ready.filter((task) => this.#mayStart(task)),
      [...this.#running],
    );
    return chosen ?? (this.#running.size === 0 ? first : undefined);
  }

  #mayStart(task: Task): boolean {
    if (this.#isRemote(task)) return false;
    const restoring = this.actions.get(task) === 'restore';
    if (restoring && this.#hooks.waitsForTwin?.(task)) return false;
    if (
      restoring &&
      !task.setsceneDependencies.every(
        (other) => this.#done.has(other) || this.actions.get(other) === 'current',
      )
    )
      return false;
    let alike = 0;
    for (const other of this.#running) {
      // Two tasks that share a marker do the same work, so they must not run together. Nor is a
      // recipe's output restored while one of its tasks is running.
      if (task.signature.marker && other.signature.marker === task.signature.marker) return false;
      if (other.recipe === task.recipe && (this.#begun.get(other) === 'restore') !== restoring)
        return false;
      if (other.name === task.name) alike += 1;
    }
    return alike < (task.details.threads ?? Infinity) && (restoring || this.#fitsInMemory(task));
  }

  /** A task that needs more than the whole budget runs alone. */
  #fitsInMemory(task: Task): boolean {
    const { budget } = this.#options;
    if (!budget || task.noexec) return true;
    const others = [...this.#running].filter(
      (other) => !other.noexec && this.#begun.get(other) === 'run' && !this.#isRemote(other),
    );
    return (
      others.length === 0 ||
      [task, ...others].reduce((sum, each) => sum + budget.needOf(each), 0) <= budget.total
    );
  }

  #start(task: Task): void {
    const action = this.actions.get(task) === 'restore' ? 'restore' : 'run';
    this.#setReady(task, false);
    this.#begun.set(task, action);
    this.#running.add(task);
    void this.#hooks.perform(task, action).then((completion) => {
      this.#running.delete(task);
      if (completion === 'retry' || (completion === 'done' && this.#mustRunAfterAll(task))) {
        this.#takeBack(task);
      } else if (completion === 'done') {
        this.#done.add(task);
        this.#refresh([task]);
      } else if (!this.#options.keepGoing) {
        this.stop();
      }
      this.wake();
    });
  }
}
