import type { BuildEvent, PlannedTask } from '../../run/events.js';
import { Estimate } from './estimate.js';
import type { RunningTask, Status, Terminal } from './status.js';

/** A command that is over within this time shows no view at all. */
const PERIOD_MS = 200;

type Event<Type> = Extract<BuildEvent, { type: Type }>;
type Started = Omit<RunningTask, 'elapsedMs'> & { readonly startedAt: number };

/** What is known of a build under way. */
export class Progress {
  readonly #running = new Map<string, Started>();
  #planned = new Map<string, PlannedTask & { readonly at: number }>();
  #estimate: Estimate | undefined;
  #waiting = new Set<number>();
  #phase: Pick<Status, 'activity' | 'count'> = { activity: 'Reading the configuration' };
  #total = 0;
  #done = 0;
  #failed = 0;

  constructor(private readonly startedAt: number) {}

  onEvent(event: BuildEvent, now: number): void {
    switch (event.type) {
      case 'parse-progress':
        return void (this.#phase = {
          activity: 'Parsing',
          count: { done: event.done, total: event.total },
        });
      case 'parsed':
        return void (this.#phase = { activity: 'Planning' });
      case 'planned':
        this.#planned = new Map(event.tasks.map((task, at) => [task.task, { ...task, at }]));
        this.#estimate = new Estimate(event.tasks, event.slots);
        return void (this.#phase = { activity: 'Looking for stored results' });
      case 'queued':
        this.#total = event.toRun + event.toRestore;
        return void (this.#waiting = new Set(event.waiting));
      case 'task-started':
        return this.#started(event, now);
      case 'task-progress': {
        const task = this.#running.get(event.task);
        const percent = event.percent >= 0 ? event.percent : undefined;
        return void (
          task && this.#running.set(event.task, { ...task, percent, rate: event.rate ?? undefined })
        );
      }
      case 'task-finished':
        return this.#finished(event);
    }
  }

  status(now: number): Status {
    const elapsedMs = now - this.startedAt;
    if (this.#total === 0) return { ...this.#phase, elapsedMs, tasks: [] };
    const tasks = [...this.#running.values()].map(({ startedAt, ...task }) => ({
      ...task,
      elapsedMs: now - startedAt,
    }));
    const remaining = new Map([...this.#waiting].map((at) => [at, 0]));
    for (const task of tasks)
      if (!task.restoring) remaining.set(this.#planned.get(task.label)?.at ?? -1, task.elapsedMs);
    return {
      activity: 'Building',
      elapsedMs,
      tasks,
      failed: this.#failed,
      count: { done: this.#done, total: Math.max(this.#total, this.#done + tasks.length) },
      // After a failure, much of what waits is never going to run.
      leftMs: this.#failed > 0 ? undefined : this.#estimate?.leftMs(remaining),
    };
  }

  #started({ task: label, restoring, node }: Event<'task-started'>, startedAt: number): void {
    const { at = -1, expectedMs } = this.#planned.get(label) ?? {};
    this.#waiting.delete(at);
    this.#running.set(label, {
      label,
      restoring,
      node,
      startedAt,
      expectedMs: restoring ? undefined : expectedMs,
    });
  }

  #finished({ task, result: { status, error } }: Event<'task-finished'>): void {
    this.#running.delete(task);
    // A failed restore is reported as `skipped`, and the task is then started again.
    if (status !== 'skipped') this.#done += 1;
    if (error && error.code !== 'stopped') this.#failed += 1;
  }
}

/**
 * Keeps a terminal up to date from when it is made until the build finishes, and again for any
 * later build.
 */
export class LiveView {
  #progress: Progress | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly terminal: Terminal) {
    this.#open();
  }

  onEvent(event: BuildEvent): void {
    if (event.type === 'build-finished') return this.close();
    if (event.type === 'planned' && !this.#progress) this.#open();
    this.#progress?.onEvent(event, Date.now());
  }

  close(): void {
    clearInterval(this.#timer);
    if (this.#progress) this.terminal.show(undefined);
    this.#progress = undefined;
  }

  #open(): void {
    const progress = (this.#progress = new Progress(Date.now()));
    this.#timer = setInterval(
      () => this.terminal.show(progress.status(Date.now())),
      PERIOD_MS,
    ).unref();
  }
}
