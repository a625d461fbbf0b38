import path from 'node:path';
import type { Diagnostic } from '../common/diagnostic.js';
import { Records } from '../store/records.js';
import type { Task } from '../plan/task.js';

const FORMAT = 1;

/** What a task took when it last ran. */
export interface Cost {
  readonly durationMs?: number;
  readonly peakMemory?: number;
}

/**
 * The key includes the recipe's file, since projects that share a cache may have recipes of the
 * same name.
 */
const keyOf = ({ label, node }: Task): string => `${label} ${node.recipe.file}`;

/**
 * Kept in the cache, so that it outlives the build directory. It only guides the scheduler, and so
 * never fails a build.
 */
export class CostHistory {
  readonly #costs = new Map<Task, Cost>();
  #records: Records<Cost> | undefined;

  /** If the project has moved, as in CI, the cost of a task with the same name is used. */
  async load(
    cacheDirectory: string,
    tasks: readonly Task[],
    warn: (diagnostic: Diagnostic) => void,
  ): Promise<void> {
    try {
      this.#records = await Records.open(
        path.join(cacheDirectory, `costs/v${FORMAT}/costs.sqlite`),
        { version: FORMAT, warn },
      );
      const found = await this.#records.getMany(tasks.flatMap((task) => [keyOf(task), task.label]));
      for (const [at, task] of tasks.entries())
        this.#costs.set(task, found[2 * at] ?? found[2 * at + 1] ?? {});
    } catch {
      await this.close();
    }
  }

  of(task: Task): Cost {
    return this.#costs.get(task) ?? {};
  }

  /** A task that failed may not have reached its peak, and says nothing of how long it takes. */
  note(task: Task, cost: Cost, failed: boolean): void {
    const last = this.of(task);
    const next = failed
      ? { ...last, peakMemory: Math.max(last.peakMemory ?? 0, cost.peakMemory ?? 0) }
      : cost;
    for (const key of [keyOf(task), task.label]) this.#records?.set(key, next);
  }

  async close(): Promise<void> {
    await this.#records?.close().catch(() => undefined);
    this.#records = undefined;
  }
}
