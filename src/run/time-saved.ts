import type { Task } from '../plan/task.js';
import type { Restorables } from '../reuse/restorables.js';
import type { Stamps } from '../reuse/stamps.js';

// Only some tasks have a cache entry. Each entry also says how long the tasks that led up to it
// took, such as do_compile, so that a machine that never ran them knows what a restore saved.

/** By label, what the tasks before this one took, back to those with entries of their own. */
export function earlierDurations(
  task: Task,
  stamps: Pick<Stamps, 'recordOf'>,
): Record<string, number> {
  const durations: Record<string, number> = {};
  const earlier = new Set(task.dependencies);
  for (const other of earlier) {
    if (other.restoredBy) continue;
    const durationMs = other.noexec ? undefined : stamps.recordOf(other)?.durationMs;
    if (durationMs !== undefined) durations[other.label] = durationMs;
    for (const dependency of other.dependencies) earlier.add(dependency);
  }
  return durations;
}

/** By label, every duration that the cache entries of these tasks tell of. */
export function cachedDurations(
  tasks: readonly Task[],
  restorables: Pick<Restorables, 'recordOf'>,
): Map<string, number> {
  const durations = new Map<string, number>();
  for (const task of tasks) {
    const { durationMs, earlierMs = {} } = restorables.recordOf(task) ?? {};
    if (durationMs !== undefined) durations.set(task.label, durationMs);
    for (const [label, taken] of Object.entries(earlierMs)) durations.set(label, taken);
  }
  return durations;
}
