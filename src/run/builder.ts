import { fail } from '../common/diagnostic.js';
import type { Task } from '../plan/task.js';
import type { ReusePlanner } from '../reuse/planner.js';
import type { Restorables } from '../reuse/restorables.js';
import type { Action } from '../reuse/selection.js';
import type { CostHistory } from './cost-history.js';
import { DiskMonitor, type Breach, type DiskMonitorOptions } from './disk-monitor.js';
import type { Emit, TaskResult } from './events.js';
import type { HandlerEvents } from './handler-events.js';
import type { Lookahead } from './lookahead.js';
import type { BuildObserver } from './observer.js';
import { hasWork, plannedEvent, queuedEvent, QueuedEvents } from './progress.js';
import { Queue, type Completion, type QueueOptions } from './queue.js';
import { idleResult, STOPPED } from './results.js';
import type { Scheduler } from './schedulers.js';
import type { TaskRunner } from './task-runner.js';
import { cachedDurations } from './time-saved.js';

/** The objects that decide what to do with tasks, and that run them. */
export interface Work {
  readonly planner: ReusePlanner;
  readonly taskRunner: TaskRunner;
  readonly restorables: Pick<Restorables, 'recordOf'>;
  /** Only where each recipe has a container of its own. */
  readonly lookahead: Lookahead | undefined;
}

/** Which task starts when, and when the build must stop. */
export interface Pacing {
  readonly scheduler: Scheduler;
  readonly queue: QueueOptions;
  readonly disks: Omit<DiskMonitorOptions, 'onBreach'>;
  /** Aborting it kills the running tasks and starts no more. */
  readonly halt: AbortController;
}

export interface Listeners {
  readonly handlers: HandlerEvents;
  readonly observer: BuildObserver;
  readonly history: CostHistory;
  readonly emit: Emit;
}

/**
 * Builds a signed task graph. The planner decides whether each task is run, restored or skipped,
 * the queue decides which comes next, and the task runner carries it out.
 */
export class Builder {
  readonly #queue: Queue;
  readonly #monitor: DiskMonitor;
  readonly #actions = new Map<Task, Action>();
  readonly #queuedEvents: QueuedEvents;
  /** The planner's first selection, kept until the queue asks for it. */
  #firstSelection: Map<Task, Action> | undefined;
  #stoppedBecause = STOPPED;

  constructor(
    private readonly tasks: readonly Task[],
    private readonly work: Work,
    private readonly pacing: Pacing,
    private readonly listeners: Listeners,
  ) {
    this.#monitor = new DiskMonitor({
      ...pacing.disks,
      onBreach: (breach) => this.#onBreach(breach),
    });
    this.#queuedEvents = new QueuedEvents(tasks.length, () =>
      listeners.emit(
        queuedEvent(tasks, this.#actions, work.planner.begun, pacing.queue.restoreOnly),
      ),
    );
    this.#queue = new Queue(
      tasks,
      pacing.scheduler,
      {
        begun: work.planner.begun,
        select: (takenBack) => this.#select(takenBack),
        perform: (task, action) => this.#perform(task, action),
        anticipate: (next) => work.lookahead?.anticipate(next),
        waitsForTwin: (task) => work.planner.twins.isWaiting(task),
        heldBack: (why) => {
          const diagnostic = {
            code: 'load-limit',
            message: `Starting no more tasks for now: ${why}`,
          };
          listeners.emit({ type: 'message', level: 'verbose', diagnostic });
        },
      },
      pacing.queue,
    );
    work.planner.onChange = () => this.#queue.reconsider();
  }

  /** `firstSelection` is the planner's first selection. Returns a result for every task. */
  async run(firstSelection: Map<Task, Action>): Promise<TaskResult[]> {
    const { halt, queue } = this.pacing;
    const { handlers, history, emit } = this.listeners;
    if (halt.signal.aborted) fail('interrupted', 'interrupted');
    halt.signal.addEventListener('abort', () => this.#queue.stop());
    queue.remote?.start(() => this.#queue.wake(), halt.signal);
    await queue.remote?.expect(firstSelection);
    emit(plannedEvent(this.tasks, queue.slots + (queue.remote?.slots ?? 0), history));
    this.#firstSelection = firstSelection;
    try {
      await this.#queue.run();
    } finally {
      this.#queuedEvents.flush();
      this.#monitor.stop();
      await handlers.close();
    }
    return this.#results();
  }

  async #select(takenBack: readonly Task[]): Promise<Map<Task, Action>> {
    const { planner, lookahead } = this.work;
    const { remote, restoreOnly } = this.pacing.queue;
    const firstSelection = this.#firstSelection;
    this.#firstSelection = undefined;
    const changes = firstSelection ?? (await planner.select(takenBack));
    if (!firstSelection && changes.size === 0) return changes;
    for (const [task, action] of changes) this.#actions.set(task, action);
    this.listeners.observer.expect(this.#actions);
    lookahead?.expect(changes, planner.begun);
    if (!firstSelection) await remote?.expect(this.#actions);
    this.#queuedEvents.note(changes.size);
    if (firstSelection && hasWork(firstSelection, restoreOnly)) await this.#beforeFirstTask();
    return changes;
  }

  async #beforeFirstTask(): Promise<void> {
    const { handlers } = this.listeners;
    await handlers.beforeTasks(this.tasks.filter((task) => !this.work.planner.current.has(task)));
    await this.#monitor.start();
    handlers.startHeartbeat(this.pacing.disks.rules);
  }

  async #perform(task: Task, action: 'run' | 'restore'): Promise<Completion> {
    const { taskRunner, lookahead } = this.work;
    const { handlers } = this.listeners;
    if (action === 'run' && !task.noexec) lookahead?.starting(task);
    handlers.task(task, action, 'started');
    const completion = await taskRunner.perform(task, action);
    handlers.task(task, action, completion);
    lookahead?.finished(task);
    return completion;
  }

  #onBreach(breach: Breach): void {
    const level = breach.action === 'WARN' ? 'warning' : 'error';
    this.listeners.emit({ type: 'message', level, diagnostic: breach.diagnostic });
    if (breach.action === 'WARN') return;
    this.#stoppedBecause = 'the disk monitor stopped the build';
    this.listeners.handlers.diskFull(breach);
    this.#queue.stop();
    if (breach.action === 'HALT') this.pacing.halt.abort();
  }

  async #results(): Promise<TaskResult[]> {
    const { planner, taskRunner, restorables } = this.work;
    const performed = taskRunner.results;
    const restored = this.tasks.filter((task) => performed.get(task)?.status === 'restored');
    await planner.aliasContentHits(restored);
    const facts = {
      planner,
      history: this.listeners.history,
      cachedDurations: cachedDurations(restored.length > 0 ? this.tasks : [], restorables),
      restoreOnly: this.pacing.queue.restoreOnly,
      stoppedBecause: this.#stoppedBecause,
    };
    const results = new Map<Task, TaskResult>();
    for (const task of this.tasks)
      results.set(
        task,
        performed.get(task) ?? idleResult(task, this.#queue.actions.get(task), results, facts),
      );
    return [...results.values()];
  }
}
