import type { Task } from '../plan/task.js';

/**
 * `covered` tasks are not needed, because what they lead up to is already there or will be
 * restored.
 */
export type Action = 'run' | 'restore' | 'current' | 'covered';

export interface Facts {
  readonly tasks: readonly Task[];
  readonly targets: readonly Task[];
  readonly current: ReadonlySet<Task>;
  /** Tasks that must run even if they are current or can be restored. */
  readonly mustRun: ReadonlySet<Task>;
  /** What has been done, or is being done, already. */
  readonly begun: ReadonlyMap<Task, Action>;
  /** False under --no-setscene, when a restorable task does not cover the tasks before it. */
  readonly setscene: boolean;
  isStored(task: Task): boolean;
  /**
   * Whether the work directory still holds the task's changes. Given only if restoring brings back
   * declared outputs and not the work directory.
   */
  readonly hasWorkOf?: (task: Task) => boolean;
  canDoWithout(
    task: Task,
    dependents: readonly Task[],
    unneeded: ReadonlySet<Task>,
  ): Promise<boolean>;
}

/** Decides what to do with each task, working back from the targets. */
export async function select(facts: Facts): Promise<Map<Task, Action>> {
  // A `_setscene` task may name others that it needs. Those may lie anywhere in the graph, hence
  // the loop.
  const wanted = new Set([...facts.targets, ...facts.mustRun]);
  for (;;) {
    const actions = await selectFor(wanted, facts);
    const more = facts.tasks
      .filter((task) => actions.get(task) === 'restore')
      .flatMap((task) => task.setsceneDependencies)
      .filter((task) => actions.get(task) === 'covered' && !wanted.has(task));
    if (more.length === 0) return actions;
    for (const task of more) wanted.add(task);
  }
}

async function selectFor(wanted: ReadonlySet<Task>, facts: Facts): Promise<Map<Task, Action>> {
  const actions = new Map<Task, Action>();
  /** Tasks whose dependencies must all be in place. */
  const demanding = new Set<Task>();
  /** Tasks upstream of one that will run, whose staged outputs may end up in its sysroot. */
  const feeding = new Set<Task>();
  /** For each task, the nearest restorable tasks after it. */
  const nextRestorables = new Map<Task, ReadonlySet<Task>>();
  const unneeded = new Set<Task>();
  /** Tasks that a later one of their recipe needs for more than their declared outputs. */
  const neededInFull = new Set<Task>();
  const isRestorable = (task: Task): boolean =>
    facts.setscene &&
    task.restoredBy !== undefined &&
    !facts.mustRun.has(task) &&
    !neededInFull.has(task);
  const needsWork = (task: Task): boolean =>
    task.noexec ? neededInFull.has(task) : actions.get(task) === 'run' && task.readsWorkDirectory;
  const lacksWork = (task: Task): boolean =>
    task.restoredBy === 'outputs' && neededInFull.has(task) && !facts.hasWorkOf?.(task);

  const decide = async (
    task: Task,
    required: boolean,
    followers: ReadonlySet<Task>,
  ): Promise<Action> => {
    const current = facts.current.has(task) && !facts.mustRun.has(task) && !lacksWork(task);
    if (!isRestorable(task)) return !required ? 'covered' : current ? 'current' : 'run';
    if (current) return 'current';
    // A [noexec] task has nothing to restore, so it covers the tasks before it for free.
    const stored = task.noexec || facts.isStored(task);
    const dispensable =
      !required &&
      (task.restoredBy === 'outputs'
        ? !stored && !(feeding.has(task) && task.details.stages)
        : followers.size === 0 || (await facts.canDoWithout(task, [...followers], unneeded)));
    if (!dispensable) return stored ? 'restore' : 'run';
    unneeded.add(task);
    return 'covered';
  };

  for (const task of facts.tasks.toReversed()) {
    const followers = union(
      task.dependents.map((next) =>
        isRestorable(next) ? new Set([next]) : (nextRestorables.get(next) ?? NONE),
      ),
    );
    nextRestorables.set(task, followers);
    if (
      task.dependents.some(
        (next) => feeding.has(next) || (actions.get(next) === 'run' && !next.noexec),
      )
    )
      feeding.add(task);
    const required = wanted.has(task) || task.dependents.some((next) => demanding.has(next));
    const mayMatter = facts.hasWorkOf && (task.noexec || task.restoredBy === 'outputs');
    if (mayMatter && task.dependents.some((next) => next.recipe === task.recipe && needsWork(next)))
      neededInFull.add(task);
    const begun = facts.begun.get(task);
    const action =
      begun === 'restore' && lacksWork(task)
        ? 'run'
        : (begun ?? (await decide(task, required, followers)));
    actions.set(task, action);
    if (action === 'run' || (action === 'current' && !isRestorable(task))) demanding.add(task);
  }
  return actions;
}

const NONE: ReadonlySet<Task> = new Set();

/** The union of the sets. Along a chain of tasks one set is shared rather than copied. */
function union(sets: readonly ReadonlySet<Task>[]): ReadonlySet<Task> {
  const filled = [...new Set(sets)].filter((set) => set.size > 0);
  return filled.length <= 1 ? (filled[0] ?? NONE) : new Set(filled.flatMap((set) => [...set]));
}
