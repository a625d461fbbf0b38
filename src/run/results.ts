import type { ReusePlanner } from '../reuse/planner.js';
import type { TaskResult, TaskStatus } from './events.js';
import type { CostHistory } from './cost-history.js';
import type { Action } from '../reuse/selection.js';
import type { Task } from '../plan/task.js';

export function resultOf(task: Task, status: TaskStatus, reason: string): TaskResult {
  const { pn, multiconfig, id: file } = task.node.recipe;
  return {
    recipe: pn,
    task: task.name,
    status,
    reason,
    ...(multiconfig ? { multiconfig } : {}),
    file,
    signature: task.signature.taskHash,
  };
}

export interface IdleFacts {
  readonly planner: Pick<ReusePlanner, 'current' | 'spared'>;
  readonly history: Pick<CostHistory, 'of'>;
  /** What tasks took on whichever machine filled the cache, by label. */
  readonly cachedDurations: ReadonlyMap<string, number>;
  /** Whether the build runs no tasks, as with --setscene-only. */
  readonly restoreOnly: boolean;
  /** Why a task that was ready did not start. */
  readonly stoppedBecause: string;
}

/**
 * The result of a task that was neither run nor restored. `earlier` has the results of its
 * dependencies.
 */
export function idleResult(
  task: Task,
  action: Action | undefined,
  earlier: ReadonlyMap<Task, TaskResult>,
  facts: IdleFacts,
): TaskResult {
  const { planner, history, cachedDurations, restoreOnly, stoppedBecause } = facts;
  const savedMs = task.noexec
    ? undefined
    : (cachedDurations.get(task.label) ?? history.of(task).durationMs);
  const idle = action === 'current' || action === 'covered';
  if (idle && planner.spared.has(task))
    return {
      ...resultOf(task, 'current', 'what it depends on changed, but came out the same'),
      savedMs,
    };
  if (idle && planner.current.has(task))
    return resultOf(task, 'current', 'nothing that it depends on has changed');
  if (idle)
    return {
      ...resultOf(task, 'skipped', 'what it leads up to is current or was restored'),
      savedMs,
    };
  const unreached = (reason: string): TaskResult => ({
    ...resultOf(task, 'skipped', reason),
    due: 'unreached',
  });
  if (restoreOnly) return unreached('only stored results were asked for');
  for (const dependency of task.dependencies) {
    const { status, reason = '' } = earlier.get(dependency) ?? {};
    if (status === 'failed') return unreached(`${dependency.label} failed`);
    if (status === 'skipped' && reason.endsWith(' failed')) return unreached(reason);
  }
  return unreached(task.noexec ? 'it is [noexec]' : stoppedBecause);
}

/** The reason for a task that did not start, unless a better one is known. */
export const STOPPED = 'the build stopped before it could run';
