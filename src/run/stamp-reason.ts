import { inputsOf, type StampRecord } from './stamps.js';
import type { Task } from './task.js';

const MOST_NAMED = 3;

function listed(names: readonly string[]): string {
  const more = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

function differing(before: Readonly<Record<string, string>>, after: Readonly<Record<string, string>>): string[] {
  return Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
}

/** Why a task is not current, from what it was made of last time. */
export function reasonToRun(task: Task, last: StampRecord | undefined, forced: boolean): string {
  if (forced) return 'forced';
  if (task.nostamp) return 'it is [nostamp], so it always runs';
  if (!last) return 'it has not run in this build directory';
  const now = inputsOf(task);
  const files = differing(last.files, now.files);
  const dependencies = differing(last.dependencies, now.dependencies);
  const reasons = [
    last.image !== now.image && 'its image changed',
    last.baseHash !== now.baseHash && 'its code or variables changed',
    files.length > 0 && `${listed(files)} changed`,
    last.taint !== now.taint && (now.taint ? 'it was forced' : 'it is no longer forced'),
  ].filter(Boolean);
  if (reasons.length > 0) return reasons.join('; ');
  if (dependencies.length > 0) return `${listed(dependencies)} changed`;
  return 'its stamp or output is missing, or a task before it ran since';
}
