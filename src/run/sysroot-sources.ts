import type { Task } from '../plan/task.js';

const NONE: ReadonlySet<Task> = new Set();

/** Knows whose outputs go into each task's sysroots. */
export class SysrootSources {
  readonly #staged = new Map<Task, ReadonlySet<Task>>();
  readonly #anyStages: boolean;

  constructor(tasks: readonly Task[]) {
    this.#anyStages = tasks.some((task) => task.details.stages);
  }

  /**
   * They are found on demand, since in a deep graph the sets of all tasks together grow with the
   * square of its size.
   */
  of(task: Task): ReadonlySet<Task> {
    if (!this.#anyStages) return NONE;
    const stack = [task];
    for (let top = stack.pop(); top; top = stack.pop()) {
      if (this.#staged.has(top)) continue;
      const unknown = top.dependencies.filter((dependency) => !this.#staged.has(dependency));
      if (unknown.length === 0) this.#staged.set(top, this.#stagedFor(top));
      else stack.push(top, ...unknown);
    }
    return this.#staged.get(task) ?? NONE;
  }

  /**
   * The tasks that staged files for earlier tasks of the recipe, and this task's direct
   * dependencies. A library includes the libraries that it was built against, but not the tools
   * that built it.
   */
  #stagedFor(task: Task): ReadonlySet<Task> {
    const sets = task.dependencies
      .map((dependency) => {
        const upstream = this.#staged.get(dependency) ?? NONE;
        const { stages } = dependency.details;
        if (dependency.recipe === task.recipe) return upstream;
        return stages && !dependency.noexec
          ? new Set([
              ...[...upstream].filter((other) => other.details.stages === stages),
              dependency,
            ])
          : NONE;
      })
      .filter((set) => set.size > 0);
    return sets.length <= 1 ? (sets[0] ?? NONE) : new Set(sets.flatMap((set) => [...set]));
  }
}
