import type { Diagnostic } from '../common/diagnostic.js';
import type { Outcome } from './outcome.js';
import type { Task } from '../plan/task.js';

const MOST_LISTED = 20;

/**
 * The error for --fail-on-miss, if a task ran because the cache had no result for it. Only
 * restorable tasks count, since the others run in every new build directory. If the graph has no
 * restorable task, stamps are its only cache and every task counts.
 */
export function cacheMisses(
  tasks: readonly Task[],
  results: readonly Outcome[],
): Diagnostic | undefined {
  const counts = tasks.some((task) => task.restoredBy)
    ? (task: Task) => task.restoredBy !== undefined
    : () => true;
  const misses = tasks.flatMap((task, at) => {
    const { status, wouldBe = status, reason = '' } = results[at] ?? {};
    return wouldBe === 'ran' && counts(task) && !task.nostamp ? `${task.label}: ${reason}` : [];
  });
  if (misses.length === 0) return undefined;
  const more = misses.length - MOST_LISTED;
  return {
    code: 'cache-miss',
    message: `${misses.length} cache ${misses.length === 1 ? 'miss' : 'misses'}, and --fail-on-miss was given`,
    details: [...misses.slice(0, MOST_LISTED), ...(more > 0 ? [`and ${more} more`] : [])],
    remedy: '`bakebox why RECIPE` gives the whole cause.',
  };
}
