import fs from 'node:fs';
import type { Diagnostic } from '../common/diagnostic.js';
import type { Settings } from '../metadata/configuration.js';

/** More than this of a log is never printed, whatever BBINCLUDELOGS_LINES says. */
const MOST_BYTES = 4 * 1024 * 1024;

function tailOf(file: string, lines: number): string[] {
  try {
    const { size } = fs.statSync(file);
    const buffer = Buffer.alloc(Math.min(size, MOST_BYTES));
    const fd = fs.openSync(file, 'r');
    fs.readSync(fd, buffer, 0, buffer.length, size - buffer.length);
    fs.closeSync(fd);
    return buffer.toString('utf8').trimEnd().split('\n').filter((line) => !line.startsWith('DEBUG: Executing ')).slice(-lines);
  } catch {
    return [];
  }
}

/** A task's failure as the user sees it: the cause, the end of its log, and where the rest is. */
export function describeFailure(label: string, cause: Diagnostic, log: string | undefined, settings: Settings): Diagnostic {
  const lines = Number(settings.BBINCLUDELOGS_LINES) > 0 ? Number(settings.BBINCLUDELOGS_LINES) : Infinity;
  const tail = log && settings.BBINCLUDELOGS ? tailOf(log, lines).map((line) => `| ${line}`) : [];
  return { ...cause, message: `${label} failed: ${cause.message}`, details: [...cause.details ?? [], ...tail, ...log ? [`log: ${log}`] : []] };
}
