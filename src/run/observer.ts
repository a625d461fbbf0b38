import type { Diagnostic } from '../common/diagnostic.js';
import type { Drift } from '../metadata/signature-inputs/instability.js';
import type { Task } from '../plan/task.js';
import type { Action } from '../reuse/selection.js';
import type { Explanation } from './cause.js';
import type { TaskResult } from './events.js';

/**
 * Follows a build, and says why each task runs. explain/explainer.ts implements it. What it says is
 * only shown, and never changes what the build does.
 */
export interface BuildObserver {
  /** What is to be done with each task. Called before the first starts, and after each change. */
  expect(actions: ReadonlyMap<Task, Action>): void;
  /** Why a task would be run or restored. Its stamp must not have been touched yet. */
  explain(task: Task): Promise<Explanation>;
  /** The same, for a task that really starts. */
  start(task: Task): Promise<Explanation>;
  /** The task's own parse differed from the one that it was signed from. */
  drifted(task: Task, drifts: readonly Drift[]): void;
  restoreFailed(task: Task, failure: Diagnostic): void;
  finished(task: Task, result: TaskResult): void;
}
