import path from 'node:path';
import { syncSysroot } from '../store/sysroot.js';
import type { StampRecord } from '../reuse/stamps.js';
import type { Task } from '../plan/task.js';

type Digests = { recordOf(task: Task): Pick<StampRecord, 'digest'> | undefined };

const NONE: ReadonlySet<Task> = new Set();

/** Fills each recipe's sysroots with what its dependencies staged, and with nothing else. */
export class Sysroots {
  readonly #stamps: Digests;
  readonly #staged = new Map<Task, ReadonlySet<Task>>();
  readonly #anyStages: boolean;
  readonly #users = new Map<unknown, number>();

  constructor(tasks: readonly Task[], stamps: Digests) {
    this.#stamps = stamps;
    this.#anyStages = tasks.some((task) => task.details.stages);
  }

  /**
   * The tasks whose outputs go into this one's sysroots. They are found on demand, since in a deep
   * graph the sets of all tasks together grow with the square of its size.
   */
  sourcesOf(task: Task): ReadonlySet<Task> {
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

  /** Keeps the task's sysroots filled while `work` runs. */
  async around<T>(task: Task, work: () => Promise<T>): Promise<T> {
    const others = this.#users.get(task.recipe) ?? 0;
    this.#users.set(task.recipe, others + 1);
    try {
      for (const [name, directory] of Object.entries(task.recipe.details.sysroots)) {
        const parts = [...this.sourcesOf(task)]
          .filter((other) => other.details.stages === name)
          .map((other) => ({
            name: other.label,
            key: this.#stamps.recordOf(other)?.digest ?? other.cacheKey,
            directory: other.details.outputs[0] ?? '',
          }));
        const state = path.join(path.dirname(directory), `.${path.basename(directory)}.json`);
        // Files are not removed while another task of the recipe is using the sysroot.
        await syncSysroot(directory, state, parts, others > 0 ? 'add' : 'exact');
      }
      return await work();
    } finally {
      this.#users.set(task.recipe, (this.#users.get(task.recipe) ?? 1) - 1);
    }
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
