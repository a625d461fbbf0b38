import type { Execution } from './session-launcher.js';
import type { Action } from '../reuse/selection.js';
import type { Task } from '../plan/task.js';

/** How far the queue has got. */
export interface Progress {
  /** The task and everything upstream are done, or need nothing done. */
  isSettled(task: Task): boolean;
  isDone(task: Task): boolean;
}

/**
 * A task that another machine has begun. If that one is lost and a second takes over, `node` and
 * `startedAt` change.
 */
export interface RemoteRun {
  /** Undefined if no machine could be found for it. */
  readonly node: string | undefined;
  /** By this machine's clock. */
  readonly startedAt: number;
  /**
   * Passes on the task's events until it ends. Its log and its declared outputs are then in place
   * here.
   */
  follow(): Promise<Execution & { readonly durationMs: number }>;
}

/** Other machines, which run some of a build's tasks. Those take none of this machine's slots. */
export interface Remote {
  /** How many tasks they can run at once. */
  readonly slots: number;
  /** Whether work is under way there, so that `wake` is going to be called. */
  readonly busy: boolean;
  /** Whether the task runs there, if it has to run. This does not change during a build. */
  takes(task: Task): boolean;
  /**
   * Called when the build starts. `wake` is called whenever `dispatch` may be able to start more
   * tasks. Aborting `signal` kills the tasks.
   */
  start(wake: () => void, signal: AbortSignal): void;
  /**
   * What is to be done with each task: before the first one starts, and again whenever that
   * changes.
   */
  expect(actions: ReadonlyMap<Task, Action>): Promise<void>;
  /**
   * Sends as many of the ready tasks as it can to other machines, in order. Returns those that have
   * started.
   */
  dispatch(ready: readonly Task[], progress: Progress): Task[];
  /** Defined for the tasks that `dispatch` has given. */
  runOf(task: Task): RemoteRun | undefined;
}
