import os from 'node:os';
import { readBytes } from '../common/amounts.js';
import type { Metadata } from '../metadata/metadata.js';
import type { CostHistory } from './cost-history.js';
import type { Task } from '../plan/task.js';

const NAME = 'BAKEBOX_MEMORY_BUDGET';
const USUAL = '80%';

/** How many bytes the running tasks may need together. */
export interface MemoryBudget {
  readonly total: number;
  needOf(task: Task): number;
}

/** The machine's, or less inside a container with a limit. */
const usableMemory = (): number => Math.min(os.totalmem(), process.constrainedMemory() || Infinity);

export function memoryBudget(
  metadata: Pick<Metadata, 'main' | 'setting'>,
  history: CostHistory,
): MemoryBudget {
  const text = metadata.setting(NAME) ?? USUAL;
  const [, percent] = /^(\d+(?:\.\d+)?) ?%$/.exec(text) ?? [];
  const total = percent
    ? (usableMemory() * Number(percent)) / 100
    : readBytes({ name: NAME, text, position: metadata.main.origins[NAME] });
  return {
    total: total || Infinity,
    needOf: (task) => {
      const { durationMs, peakMemory = 0 } = history.of(task);
      const limit = task.details.limits?.memory;
      // A task that has never finished has no reliable peak, so its memory limit is assumed.
      return durationMs === undefined
        ? (limit ?? peakMemory)
        : Math.min(peakMemory, limit ?? Infinity);
    },
  };
}
