import { showBytes } from '../common/amounts.js';
import type { Diagnostic } from '../common/diagnostic.js';
import type { TaskReport } from '../metadata/protocol.js';
import type { TaskLimits } from '../metadata/recipe-details.js';
import type { SessionExit } from '../bridge/resident.js';

/** How a task's session ended. */
export interface Ending {
  readonly report: TaskReport;
  readonly exit: SessionExit;
  readonly timedOut: boolean;
}

function outOfMemory(task: string, limit: number | undefined): Diagnostic {
  if (limit === undefined) {
    return {
      code: 'out-of-memory',
      message:
        "it ran out of memory and was killed; it has no limit of its own, so the machine's was reached",
      remedy:
        'Lower BAKEBOX_MEMORY_BUDGET, BB_NUMBER_THREADS or PARALLEL_MAKE, or give the engine more memory.',
    };
  }
  return {
    code: 'out-of-memory',
    message: `it ran out of memory and was killed; its limit is ${showBytes(limit)}`,
    remedy: `Raise ${task}[memory] or BAKEBOX_MEMORY_LIMIT, or lower PARALLEL_MAKE.`,
  };
}

/** Undefined if the task succeeded. */
export function failureOf(
  task: string,
  limits: TaskLimits | undefined,
  ending: Ending,
): Diagnostic | undefined {
  const { report, exit, timedOut } = ending;
  if (!report.failure && report.ended && exit.code === 0) return undefined;
  if (timedOut) {
    const message = `it timed out after ${(limits?.timeoutMs ?? 0) / 1000} s and was killed`;
    return {
      code: 'timed-out',
      message,
      remedy: `If it needs longer, raise ${task}[timeout] or BAKEBOX_TIMEOUT.`,
    };
  }
  if (exit.outOfMemory || exit.containerLost?.outOfMemory) return outOfMemory(task, limits?.memory);
  if (report.failure) return report.failure;
  const how =
    exit.code > 128
      ? `it was killed by signal ${exit.code - 128}`
      : `it exited with status ${exit.code}`;
  const message = exit.containerLost ? 'its container stopped' : how;
  return { code: 'task-killed', message, details: report.logFile ? [] : exit.output };
}
