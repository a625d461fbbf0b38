import type { LoadLimit } from './load-limit.js';
import type { MemoryBudget } from './memory-budget.js';
import type { Remote } from './remote.js';
import type { Scheduler } from './schedulers.js';
import type { Action } from '../reuse/selection.js';
import type { Task } from '../plan/task.js';

/** `retry` means that restoring failed, so the task's action has to be selected again. */
export type Completion = 'done' | 'failed' | 'retry';

export interface QueueHooks {
  /** What to do with each task, given those that are under way or finished. */
  select(begun: ReadonlyMap<Task, Action>): Promise<Map<Task, Action>>;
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
  actions = new Map<Task, Action>();
  readonly #tasks: readonly Task[];
  readonly #scheduler: Scheduler;
  readonly #hooks: QueueHooks;
  readonly #options: QueueOptions;
  readonly #begun = new Map<Task, Action>();
  readonly #done = new Set<Task>();
  readonly #running = new Set<Task>();
  /** A task has settled when it and everything upstream are done or need nothing done. */
  #settled = new Set<Task>();
  #unsettledDependencies = new Map<Task, number>();
  /** In the scheduler's order. */
  #ready: Task[] = [];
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
  }

  /** What has been done, or is being done. */
  get begun(): ReadonlyMap<Task, Action> {
    return this.#begun;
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

  /** Selects the actions again, because signatures have changed. */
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
    this.actions = await this.#hooks.select(this.#begun);
    for (const task of this.#done) if (this.#mustRunAfterAll(task)) this.#takeBack(task);
    this.#settled = new Set();
    this.#unsettledDependencies = new Map(
      this.#tasks.map((task) => [task, task.dependencies.length]),
    );
    this.#ready = [];
    for (const task of this.#tasks)
      if (this.actions.get(task) === 'restore' && !this.#begun.has(task)) this.#enqueue(task);
    this.#advance(this.#tasks.filter((task) => task.dependencies.length === 0));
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
  }

  /** Moves on from tasks whose dependencies have all settled. */
  #advance(unblocked: Task[]): void {
    for (const task of unblocked) {
      const action = this.actions.get(task);
      if (action === 'run' && !this.#begun.has(task) && !this.#options.restoreOnly)
        this.#enqueue(task);
      if (
        this.#settled.has(task) ||
        !(action === 'current' || action === 'covered' || this.#done.has(task))
      )
        continue;
      this.#settled.add(task);
      for (const dependent of task.dependents) {
        const left = (this.#unsettledDependencies.get(dependent) ?? 0) - 1;
        this.#unsettledDependencies.set(dependent, left);
        if (left === 0) unblocked.push(dependent);
      }
    }
  }

  /** Restoring comes first: it is quick, and a failure there changes what has to run. */
  #order(task: Task): number {
    return (
      (this.#scheduler.rank.get(task) ?? 0) -
      (this.actions.get(task) === 'restore' ? this.#tasks.length : 0)
    );
  }

  #enqueue(task: Task): void {
    const order = this.#order(task);
    let [low, high] = [0, this.#ready.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#order(this.#ready[middle] as Task) < order) low = middle + 1;
      else high = middle;
    }
    this.#ready.splice(low, 0, task);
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
    this.#ready.splice(this.#ready.indexOf(task), 1);
    this.#begun.set(task, action);
    this.#running.add(task);
    void this.#hooks.perform(task, action).then((completion) => {
      this.#running.delete(task);
      if (completion === 'retry' || (completion === 'done' && this.#mustRunAfterAll(task))) {
        this.#takeBack(task);
        this.reconsider();
      } else if (completion === 'done') {
        this.#done.add(task);
        if (this.#unsettledDependencies.get(task) === 0) this.#advance([task]);
      } else if (!this.#options.keepGoing) {
        this.stop();
      }
      this.wake();
    });
  }
}
