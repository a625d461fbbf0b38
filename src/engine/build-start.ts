import fs from 'node:fs';
import os from 'node:os';
import type { BuildOptions } from './build-options.js';
import type { Workspace } from './workspace.js';

/** Sets the variables that BitBake defines for every build, and returns those that tasks see. */
export async function startVariables(
  { metadata }: Workspace,
  options: BuildOptions,
): Promise<Record<string, string>> {
  const [, year, month, day, time = ''] =
    /(\d+)-(\d+)-(\d+)T([\d:]+)/.exec((options.clock ?? new Date()).toISOString()) ?? [];
  const clock = {
    DATE: `${year}${month}${day}`,
    TIME: time.replaceAll(':', ''),
    BUILDSTART: `${month}/${day}/${year} ${time}`,
  };
  const {
    BUILDNAME = '',
    DATE = '',
    TIME = '',
  } = await metadata.setVariables(clock, { BUILDNAME: '${DATE}${TIME}' });
  return { BUILDNAME, DATE, TIME, ...(options.buildFile ? { BB_LIMITEDDEPS: '1' } : {}) };
}

export function lowerPriority({ metadata }: Workspace): void {
  const level = Number(metadata.main.settings.BB_NICE_LEVEL);
  if (!Number.isInteger(level) || level <= os.getPriority()) return;
  // On Linux each thread has its own nice level, and the workers have already started.
  for (const thread of process.platform === 'linux' ? fs.readdirSync('/proc/self/task') : ['0']) {
    try {
      os.setPriority(Number(thread), Math.min(level, 19));
    } catch {
      // It has just ended.
    }
  }
}
