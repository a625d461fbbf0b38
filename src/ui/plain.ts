import { formatDiagnostic, type Diagnostic } from '../common/diagnostic.js';
import { counted, onNode, printable } from '../common/wording.js';
import type { LogLevel } from '../common/messages.js';
import type { Emit } from '../run/events.js';
import { recap, summary, timeSaved } from './summary.js';
import { progressThrottle, type Streams } from './text.js';

/** `out` gets progress and notes, and `err` warnings and errors. */
export interface PlainOptions extends Streams {
  /** 1 drops progress and notes, 2 also plain messages, 3 also warnings. */
  readonly quiet: number;
  /** Whether the live view shows the progress. */
  readonly live?: boolean;
}

const PREFIXES: Readonly<Record<LogLevel, string>> = {
  debug: 'DEBUG: ',
  verbose: 'NOTE: ',
  note: 'NOTE: ',
  plain: '',
  warning: 'WARNING: ',
  error: 'ERROR: ',
};
const SILENCED_AT: Readonly<Record<LogLevel, number>> = {
  debug: Infinity,
  verbose: 1,
  note: 1,
  plain: 2,
  warning: 3,
  error: Infinity,
};

export function formatMessage(level: LogLevel, diagnostic: Diagnostic, task?: string): string {
  return `${printable(`${PREFIXES[level]}${task && level !== 'plain' ? `${task}: ` : ''}${formatDiagnostic(diagnostic)}`)}\n`;
}

/** One line for each thing that happens, for logs and pipes. */
export function plainListener({ out, err, quiet, live }: PlainOptions): Emit {
  const note = (text: string): void => (quiet < 1 ? out(`${printable(text)}\n`) : undefined);
  const progress = live ? () => undefined : note;
  const due = progressThrottle();
  let started = 0;
  let total = 0;
  return (event) => {
    switch (event.type) {
      case 'message': {
        const write = event.level === 'warning' || event.level === 'error' ? err : out;
        return quiet < SILENCED_AT[event.level]
          ? write(formatMessage(event.level, event.diagnostic, event.task))
          : undefined;
      }
      case 'image-progress':
        return note(`image ${event.image}: ${event.text}`);
      case 'parse-progress':
        return due('') ? progress(`Parsing: ${event.done} of ${event.total}`) : undefined;
      case 'parsed':
        return event.cached === event.files
          ? undefined
          : note(
              `Parsed ${counted(event.files - event.cached, 'recipe')} (${event.cached} cached).`,
            );
      case 'queued':
        return void (total = event.toRun + event.toRestore);
      case 'planned':
        return void (started = 0);
      case 'task-started': {
        const task = `${event.restoring ? 'restore ' : ''}${event.task}${onNode(event.node)}`;
        // In a first build every task would say the same.
        const because = event.causes?.some(({ kind }) => kind !== 'new')
          ? `\n    because ${event.reason}`
          : '';
        return progress(`[${++started}/${Math.max(total, started)}] ${task}${because}`);
      }
      case 'task-progress':
        return due(event.task) && event.percent >= 0
          ? progress(
              `${event.task}: ${Math.floor(event.percent)}%${event.rate ? ` ${event.rate}` : ''}`,
            )
          : undefined;
      case 'task-finished': {
        const { error } = event.result;
        return error && error.code !== 'stopped' ? err(formatMessage('error', error)) : undefined;
      }
      case 'build-finished': {
        const saved = timeSaved(event.result.tasks);
        if (saved) progress(`Saved ${saved}.`);
        const lines = [...summary(event), ...(live ? recap(event) : [])];
        return quiet < 2 ? out(`${printable(lines.join('\n'))}\n`) : undefined;
      }
    }
  };
}
