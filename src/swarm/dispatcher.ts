import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import { recipeLabel } from '../plan/graph.js';
import type { Emit } from '../run/events.js';
import type { Progress, Remote, RemoteRun } from '../run/remote.js';
import type { Action } from '../reuse/selection.js';
import type { Task } from '../plan/task.js';
import type { Division, Unit } from './division.js';
import { Run } from './run.js';
import type { Session } from './session.js';
import type { Demands } from './settings.js';

const MOST_LISTED = 10;
const STOPPED: Diagnostic = { code: 'stopped', message: 'its job was stopped' };

export interface DispatcherOptions {
  readonly division: Division;
  readonly demandsOf: (unit: Unit) => Demands;
  /**
   * Called when there is first something to send, so that a build with nothing to do leaves the
   * Swarm alone.
   */
  readonly open: (
    first: Task,
    signal: AbortSignal,
  ) => Promise<Pick<Session, 'roomFor' | 'run' | 'receive' | 'close'>>;
  readonly emit: Emit;
}

interface Job {
  /** The tasks that it reports on. */
  readonly runs: ReadonlyMap<Task, Run>;
  /** Jobs of one kind compete for the same nodes. */
  readonly kind: string;
  readonly cancel: AbortController;
}

/** Sends each recipe's tasks to the Swarm as one job, once all that they need is ready. */
export class Dispatcher implements Remote {
  slots = 0;
  readonly #runs = new Map<Task, Run>();
  readonly #jobs = new Map<Unit, Job>();
  readonly #demands = new Map<Unit, Demands>();
  readonly #unfinished = new Set<Promise<void>>();
  readonly #closing = new AbortController();
  #actions: ReadonlyMap<Task, Action> | undefined;
  #session: Awaited<ReturnType<DispatcherOptions['open']>> | undefined;
  #wake = (): void => undefined;

  constructor(private readonly options: DispatcherOptions) {}

  get busy(): boolean {
    return this.#jobs.size > 0;
  }

  takes(task: Task): boolean {
    return this.options.division.units.has(task);
  }

  start(wake: () => void, signal: AbortSignal): void {
    this.#wake = wake;
    signal.addEventListener('abort', () => this.#stop());
  }

  async expect(actions: ReadonlyMap<Task, Action>): Promise<void> {
    if (!this.#actions) this.#explain(actions);
    this.#actions = actions;
    for (const job of this.#jobs.values()) this.#dropIfSpared(job);
    const due = [...this.options.division.units].filter(([task]) => actions.get(task) === 'run');
    const demands = due.map(([, unit]) => this.#demandsOf(unit));
    if (this.#session || !due[0]) return;
    this.#session = await this.options.open(due[0][0], this.#closing.signal);
    this.slots = this.#session.roomFor(demands[0] as Demands);
  }

  dispatch(ready: readonly Task[], progress: Progress): Task[] {
    for (const task of ready) {
      const unit = this.options.division.units.get(task) as Unit;
      if (!this.#runs.has(task) && this.#isReady(unit, progress) && this.#hasRoomFor(unit))
        this.#send(unit);
    }
    return ready.filter((task) => this.#runs.get(task)?.hasBegun);
  }

  runOf(task: Task): RemoteRun | undefined {
    return this.#runs.get(task);
  }

  /** Removes every job. */
  async close(): Promise<void> {
    this.#stop();
    await Promise.all(this.#unfinished);
    await this.#session?.close();
  }

  #stop(): void {
    this.#closing.abort();
    for (const run of this.#runs.values()) run.abandon(STOPPED);
  }

  /**
   * The client always does the fetching, so only a recipe that stays entirely on the client gets a
   * note.
   */
  #explain(actions: ReadonlyMap<Task, Action>): void {
    const { units, reasons } = this.options.division;
    const sent = new Set(
      [...units.keys()].filter((task) => actions.get(task) === 'run').map(({ recipe }) => recipe),
    );
    const staying = [...reasons].filter(
      ([task]) => actions.get(task) === 'run' && !task.noexec && !sent.has(task.recipe),
    );
    const lines = new Map<unknown, string>();
    for (const [task, reason] of staying)
      if (!lines.has(task.recipe))
        lines.set(task.recipe, `${recipeLabel(task.node.recipe)}: ${reason}`);
    if (lines.size === 0) return;
    const more = lines.size > MOST_LISTED ? [`and ${lines.size - MOST_LISTED} more`] : [];
    const diagnostic = {
      code: 'swarm-local',
      message: 'these recipes cannot go to the Swarm, and are built on this machine',
      details: [...[...lines.values()].slice(0, MOST_LISTED), ...more],
    };
    this.options.emit({ type: 'message', level: 'note', diagnostic });
  }

  #demandsOf(unit: Unit): Demands {
    const demands = this.#demands.get(unit) ?? this.options.demandsOf(unit);
    this.#demands.set(unit, demands);
    return demands;
  }

  /** The recipe's directories are sent as they are now, so nothing may still be writing to them. */
  #isReady(unit: Unit, { isSettled, isDone }: Progress): boolean {
    const restored = unit.tasks.filter((task) => this.#actions?.get(task) === 'restore');
    return !this.#jobs.has(unit) && unit.after.every(isSettled) && restored.every(isDone);
  }

  /**
   * Swarm queues any number of jobs, but starts them in no particular order. Sending just one more
   * than fits keeps it busy, and lets our scheduler choose the order.
   */
  #hasRoomFor(unit: Unit): boolean {
    const demands = this.#demandsOf(unit);
    const kind = JSON.stringify(demands);
    return (
      [...this.#jobs.values()].filter((job) => job.kind === kind).length <=
      (this.#session?.roomFor(demands) ?? -1)
    );
  }

  #send(unit: Unit): void {
    const session = this.#session as Session;
    const due = unit.tasks.filter(
      (task) => this.#actions?.get(task) === 'run' && !this.#runs.has(task),
    );
    // An earlier job's work directory was removed with that job.
    const tasks = unit.tasks.filter(
      (task) => due.includes(task) || (this.#runs.has(task) && task.restoredBy !== 'outputs'),
    );
    const runs = new Map(
      due.map((task) => [
        task,
        new Run(task, { ...this.options, receive: session.receive.bind(session) }),
      ]),
    );
    const demands = this.#demandsOf(unit);
    const job = { runs, kind: JSON.stringify(demands), cancel: new AbortController() };
    for (const [task, run] of runs) this.#runs.set(task, run);
    this.#jobs.set(unit, job);
    const finished: Promise<void> = this.#see(job, tasks as [Task, ...Task[]], demands).finally(
      () => {
        this.#jobs.delete(unit);
        this.#unfinished.delete(finished);
        this.#wake();
      },
    );
    this.#unfinished.add(finished);
  }

  /** Runs a job to its end. Every one of its runs is ended, even after a failure. */
  async #see(job: Job, tasks: readonly [Task, ...Task[]], demands: Demands): Promise<void> {
    const signal = AbortSignal.any([this.#closing.signal, job.cancel.signal]);
    let failure: Diagnostic = { code: 'swarm-job', message: 'its job ended without running it' };
    try {
      await this.#session?.run({
        tasks,
        demands,
        signal,
        onReport: (task, report, node) => {
          job.runs.get(task)?.onReport(report, node);
          // In a second run of the job, a task that passed before may fail.
          if (report.type === 'ended') failure = report.ending.failure ?? failure;
          if (report.type === 'started') this.#wake();
        },
      });
    } catch (error) {
      failure = signal.aborted ? STOPPED : diagnosticOf(error);
    }
    for (const run of job.runs.values()) run.abandon(failure);
  }

  /** Early cutoff can make all of a job's remaining tasks unnecessary. */
  #dropIfSpared({ runs, cancel }: Job): void {
    const open = [...runs].filter(([, run]) => !run.ending).map(([task]) => task);
    if (
      cancel.signal.aborted ||
      open.length === 0 ||
      open.some((task) => this.#actions?.get(task) === 'run')
    )
      return;
    for (const task of open) this.#runs.delete(task);
    cancel.abort();
  }
}
