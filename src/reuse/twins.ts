import type { Action, Selection } from './selection.js';
import type { Task } from '../plan/task.js';

type Actions = Map<Task, Action>;

const nameOf = ({ node }: Task): string => `${node.recipe.pn}:${node.task}`;

/**
 * Twins are restorable tasks with the same hash in different configurations, such as a native tool
 * in a multiconfig build. One of them runs. The others wait for it, and then restore its result.
 */
export class Twins {
  /** The tasks that can be restored, by recipe and name, in the graph's order. */
  readonly #byName = new Map<string, Task[]>();
  /** For each waiting task, the twin that runs. */
  #leaders = new Map<Task, Task>();
  readonly #finished = new Set<Task>();

  /** `tasks` has dependencies first. */
  constructor(tasks: readonly Task[]) {
    if (!tasks.some((task) => task.node.recipe.multiconfig)) return;
    for (const task of tasks.filter(({ restoredBy, noexec }) => restoredBy && !noexec))
      this.#byName.set(nameOf(task), [...(this.#byName.get(nameOf(task)) ?? []), task]);
  }

  /** Whether the last selection had any task wait for its twin. */
  get areInUse(): boolean {
    return this.#leaders.size > 0;
  }

  isWaiting(task: Task): boolean {
    const leader = this.#leaders.get(task);
    return leader !== undefined && !this.#finished.has(leader);
  }

  of(task: Task): Task[] {
    const namesakes = this.#byName.get(nameOf(task)) ?? [];
    return namesakes.filter((other) => other !== task && other.cacheKey === task.cacheKey);
  }

  /** Releases the twins that were waiting for this task. */
  finished(leader: Task): void {
    this.#finished.add(leader);
  }

  /**
   * Decides which tasks wait for a twin. `select` chooses every task's action, and treats the tasks
   * passed to it as restorable.
   */
  async select(
    begun: ReadonlyMap<Task, Action>,
    select: (waiting: ReadonlyMap<Task, Task>) => Promise<Selection>,
  ): Promise<Selection> {
    let selection = await select(new Map());
    let groups = this.#groups(selection.actions, begun);
    let leaders = new Map<Task, Task>();
    while (groups.length > 0) {
      leaders = leadersOf(groups, begun);
      selection = await select(leaders);
      // A leader is no longer needed if every task that needed it is itself waiting for a twin. The
      // next twin then leads instead.
      const isNeeded = (task: Task): boolean => selection.actions.get(task) !== 'covered';
      if (groups.every(([leader]) => leader && isNeeded(leader))) break;
      groups = groups.map((group) => group.filter(isNeeded)).filter((group) => group.length > 0);
    }
    this.#leaders = leaders;
    return selection;
  }

  /**
   * The twins that would run, each group with its leader first. That is one that has begun, or else
   * the earliest in the graph's order, so that no task waits for one that depends on it.
   */
  #groups(actions: Actions, begun: ReadonlyMap<Task, Action>): Task[][] {
    const byKey = new Map<string, Task[]>();
    for (const task of [...this.#byName.values()].flat()) {
      if (actions.get(task) !== 'run' || this.#finished.has(task)) continue;
      const key = task.cacheKey;
      const others = byKey.get(key) ?? [];
      byKey.set(key, begun.has(task) ? [task, ...others] : [...others, task]);
    }
    return [...byKey.values()].filter((group) => group.length > 1);
  }
}

function leadersOf(groups: readonly Task[][], begun: ReadonlyMap<Task, Action>): Map<Task, Task> {
  const leaders = new Map<Task, Task>();
  for (const [leader, ...others] of groups)
    for (const task of others) if (leader && !begun.has(task)) leaders.set(task, leader);
  return leaders;
}
