import type { SessionLauncher } from './session-launcher.js';
import type { Action } from '../reuse/selection.js';
import type { Task } from '../plan/task.js';

/** How many containers are started before their first task. */
const AHEAD = 2;

/**
 * Starts per-recipe containers a little before they are wanted, and removes each after its last
 * task.
 */
export class Lookahead {
  readonly #launcher: SessionLauncher;
  readonly #remaining = new Map<unknown, Set<Task>>();
  readonly #warmed = new Set<unknown>();
  readonly #used = new Set<unknown>();

  constructor(launcher: SessionLauncher) {
    this.#launcher = launcher;
  }

  /** `actions` has those that are new. */
  expect(actions: ReadonlyMap<Task, Action>, begun: ReadonlyMap<Task, Action>): void {
    for (const [task, action] of actions) {
      if (task.noexec || begun.has(task)) continue;
      if (action === 'run')
        this.#remaining.set(
          placeOf(task),
          (this.#remaining.get(placeOf(task)) ?? new Set<Task>()).add(task),
        );
      else this.finished(task); // It may have been spared since.
    }
  }

  anticipate(tasks: readonly Task[]): void {
    for (const task of tasks) {
      if (this.#warmed.size >= AHEAD) return;
      if (task.noexec || this.#used.has(placeOf(task)) || this.#warmed.has(placeOf(task))) continue;
      this.#warmed.add(placeOf(task));
      this.#launcher.warm(task).catch(() => undefined); // The task itself will meet the same error.
    }
  }

  starting(task: Task): void {
    this.#warmed.delete(placeOf(task));
    this.#used.add(placeOf(task));
  }

  finished(task: Task): void {
    const others = this.#remaining.get(placeOf(task));
    if (others?.delete(task) && others.size === 0)
      this.#launcher.retire(task).catch(() => undefined);
  }
}

const placeOf = (task: Task): unknown => task.placementOf(task.name);
