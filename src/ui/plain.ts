import { formatDiagnostic, type Diagnostic } from '../common/diagnostic.js';
import type { LogLevel } from '../metadata/protocol.js';
import type { BuildEvent, Emit, TaskResult, TaskStatus } from '../run/events.js';
import { counted, duration, printable, progressThrottle, type Streams } from './text.js';

/** `out` gets progress and notes, and `err` warnings and errors. */
export interface PlainOptions extends Streams {
  /** 1 drops progress and notes, 2 also plain messages, 3 also warnings. */
  readonly quiet: number;
}

const PREFIXES: Readonly<Record<LogLevel, string>> = {
  debug: 'DEBUG: ', verbose: 'NOTE: ', note: 'NOTE: ', plain: '', warning: 'WARNING: ', error: 'ERROR: ',
};
const SILENCED_AT: Readonly<Record<LogLevel, number>> = {
  debug: Infinity, verbose: 1, note: 1, plain: 2, warning: 3, error: Infinity,
};
const STATUSES: readonly TaskStatus[] = ['ran', 'restored', 'current', 'skipped', 'failed'];

export function formatMessage(level: LogLevel, diagnostic: Diagnostic, task?: string): string {
  return `${printable(`${PREFIXES[level]}${task && level !== 'plain' ? `${task}: ` : ''}${formatDiagnostic(diagnostic)}`)}\n`;
}

const labelOf = ({ multiconfig, recipe, task }: TaskResult): string =>
  `${multiconfig ? `mc:${multiconfig}:` : ''}${recipe}:${task}`;

export function summary({ result, dryRun, durationMs }: Extract<BuildEvent, { type: 'build-finished' }>): string {
  const { tasks } = result;
  if (dryRun) {
    const lines = tasks.filter((task) => task.wouldBe)
      .map((task) => `would ${task.wouldBe === 'ran' ? 'run' : 'restore'} ${labelOf(task)}: ${task.reason}`);
    return [...lines, `Dry run: ${lines.length} of ${counted(tasks.length, 'task')} to do.`].join('\n');
  }
  const counts = STATUSES.map((status) => [tasks.filter((task) => task.status === status).length, status] as const)
    .filter(([count]) => count > 0);
  const idle = result.ok && tasks.every(({ status }) => status === 'current' || status === 'skipped');
  const verdict = idle ? 'Nothing to do' : result.ok ? 'Build succeeded' : 'Build failed';
  const failed = tasks.filter(({ status }) => status === 'failed').map((task) => `  failed: ${labelOf(task)}`);
  const tally = counts.map((count) => count.join(' ')).join(', ') || 'no tasks';
  return [`${verdict}: ${tally} (${duration(durationMs)}).`, ...failed].join('\n');
}

/** One line for each thing that happens, for logs and pipes. */
export function plainListener({ out, err, quiet }: PlainOptions): Emit {
  const progress = (text: string): void => (quiet < 1 ? out(`${printable(text)}\n`) : undefined);
  const due = progressThrottle();
  let started = 0;
  let total = 0;
  return (event) => {
    switch (event.type) {
      case 'message': {
        const write = event.level === 'warning' || event.level === 'error' ? err : out;
        return quiet < SILENCED_AT[event.level] ? write(formatMessage(event.level, event.diagnostic, event.task)) : undefined;
      }
      case 'image-progress': return progress(`image ${event.image}: ${event.text}`);
      case 'parse-progress': return due('') ? progress(`Parsing: ${event.done} of ${event.total}`) : undefined;
      case 'parsed':
        return event.cached === event.files
          ? undefined
          : progress(`Parsed ${counted(event.files - event.cached, 'recipe')} (${event.cached} cached).`);
      case 'queued': return void (total = event.toRun + event.toRestore);
      case 'task-started':
        return progress(`[${++started}/${Math.max(total, started)}] ${event.restoring ? 'restore ' : ''}${event.task}`);
      case 'task-progress':
        return due(event.task) && event.percent >= 0
          ? progress(`${event.task}: ${Math.floor(event.percent)}%${event.rate ? ` ${event.rate}` : ''}`)
          : undefined;
      case 'task-finished': return event.result.error && event.result.error.code !== 'stopped'
        ? err(formatMessage('error', event.result.error))
        : undefined;
      case 'build-finished': return quiet < 2 ? out(`${printable(summary(event))}\n`) : undefined;
    }
  };
}
