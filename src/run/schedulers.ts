import type { Task } from '../plan/task.js';

/** Chooses among the tasks that could start now. */
export interface Scheduler {
  /** Lower starts sooner. Also used to guess which containers will be wanted next. */
  readonly rank: ReadonlyMap<Task, number>;
  /** Overrides the ranks. Undefined holds everything back until something finishes. */
  pick?(ready: readonly Task[], running: readonly Task[]): Promise<Task | undefined>;
}

const ranked = (order: readonly Task[]): Scheduler => ({
  rank: new Map(order.map((task, index) => [task, index])),
});

/** How much waits on each task: one for itself, plus the weights of its dependents. */
export function weightsOf(tasks: readonly Task[]): Map<Task, number> {
  const weights = new Map<Task, number>();
  for (const task of tasks.toReversed())
    weights.set(
      task,
      Math.min(
        1e300,
        task.dependents.reduce((sum, dependent) => sum + (weights.get(dependent) ?? 0), 1),
      ),
    );
  return weights;
}

function heaviestFirst(tasks: readonly Task[]): Task[] {
  const weights = weightsOf(tasks);
  return tasks.toSorted((a, b) => (weights.get(b) ?? 0) - (weights.get(a) ?? 0));
}

/** Undefined for a task that has never run. */
export type Durations = (task: Task) => number | undefined;

/**
 * Ranks tasks by the time from their start to the end of the build, assuming unlimited slots. A
 * task that has never run is assumed to take the average time.
 */
function longestChainFirst(tasks: readonly Task[], durationOf: Durations): Task[] {
  const known = tasks.flatMap((task) => durationOf(task) ?? []);
  const usual = known.reduce((sum, duration) => sum + duration, 0) / known.length || 1;
  const chains = new Map<Task, number>();
  for (const task of tasks.toReversed()) {
    const after = task.dependents.reduce(
      (longest, dependent) => Math.max(longest, chains.get(dependent) ?? 0),
      0,
    );
    chains.set(task, after + (task.noexec ? 0 : (durationOf(task) ?? usual)));
  }
  return heaviestFirst(tasks).sort((a, b) => (chains.get(b) ?? 0) - (chains.get(a) ?? 0));
}

/** BB_SCHEDULER's built-in choices. `tasks` has dependencies first. */
export const SCHEDULERS: Readonly<
  Record<string, (tasks: readonly Task[], durationOf: Durations) => Scheduler>
> = {
  chain: (tasks, durationOf) => ranked(longestChainFirst(tasks, durationOf)),
  basic: ranked,
  speed: (tasks) => ranked(heaviestFirst(tasks)),
  // Recipes keep the order of their longest chains, and each is finished before the next is begun.
  completion: (tasks, durationOf = () => undefined) => {
    const byRecipe = new Map<unknown, Task[]>();
    for (const task of longestChainFirst(tasks, durationOf))
      byRecipe.set(task.recipe, [...(byRecipe.get(task.recipe) ?? []), task]);
    return ranked([...byRecipe.values()].flat());
  },
};
