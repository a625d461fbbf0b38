import type { MessageEvent } from '../../common/messages.js';

/** Python's log levels, and those that BitBake adds. */
export const LEVELS = {
  NOTSET: 0,
  DEBUG3: 8,
  DEBUG2: 9,
  DEBUG: 10,
  VERBOSE: 19,
  INFO: 20,
  NOTE: 20,
  PLAIN: 21,
  VERBNOTE: 22,
  WARNONCE: 29,
  WARN: 30,
  WARNING: 30,
  ERRORONCE: 39,
  ERROR: 40,
  CRITICAL: 50,
  FATAL: 50,
} as const;

export const MAIN_LOGGER = 'BitBake';

export interface LogRecord {
  readonly logger: string;
  readonly level: number;
  readonly text: string;
  readonly time: number;
  readonly fromTask: boolean;
  /** The live view shows the same information. */
  readonly progress?: boolean;
}

export function severityOf({ level, severity }: MessageEvent): number {
  if (level === 'debug' || level === 'note')
    return severity ?? LEVELS[level === 'debug' ? 'DEBUG' : 'NOTE'];
  return {
    verbose: LEVELS.VERBOSE,
    plain: LEVELS.PLAIN,
    warning: LEVELS.WARNING,
    error: LEVELS.ERROR,
  }[level];
}

export function levelName(level: number): string {
  if (level >= LEVELS.ERRORONCE) return 'ERROR';
  if (level >= LEVELS.WARNONCE) return 'WARNING';
  return level >= LEVELS.VERBOSE ? 'NOTE' : 'DEBUG';
}

/**
 * Whether the console shows this by default. As in BitBake, a task's notes stay in its own log
 * unless -v or -D is given.
 */
export function isUsual(
  { level, fromTask }: Pick<LogRecord, 'level' | 'fromTask'>,
  threshold: number,
): boolean {
  return level >= threshold && !(fromTask && level === LEVELS.NOTE && threshold === LEVELS.NOTE);
}
