import path from 'node:path';
import { formatDiagnostic, type Diagnostic } from '../common/diagnostic.js';
import { isWithin } from '../common/paths.js';
import { onNode, printable } from '../common/wording.js';
import type { Emit } from '../run/events.js';

/** GitHub cuts a long annotation short, and the cause of a failure is at the end of its log. */
const MOST_DETAILS = 30;
const MOST_COLUMNS = 300;

const encoded = (text: string, marks: RegExp): string =>
  defused(printable(text)).replace(marks, encodeURIComponent);

/** GitHub obeys any line of a job's output that looks like a workflow command, whoever wrote it. */
export function defused(text: string): string {
  return text.replace(/^([^\S\n]*):(?=:)/gm, '$1:\\').replaceAll('##[', '##\\[');
}

function messageOf({ details = [], ...diagnostic }: Diagnostic): string {
  const last = details.slice(-MOST_DETAILS).map((line) => line.slice(0, MOST_COLUMNS));
  return formatDiagnostic({ ...diagnostic, details: last });
}

/**
 * GitHub's annotations for warnings, errors and failed tasks. A file is named if it is in the
 * checkout at `root`.
 */
export function annotator(write: (text: string) => void, root: string): Emit {
  const annotate = (level: string, title: string | undefined, diagnostic: Diagnostic): void => {
    const { file = '', line, column } = diagnostic.position ?? {};
    const place = isWithin(root, file)
      ? { file: path.relative(root, file), line, col: column }
      : undefined;
    const properties = Object.entries({ ...place, title: title ?? 'Bakebox' }).flatMap(
      ([name, value]) =>
        value === undefined ? [] : `${name}=${encoded(String(value), /[%\n:,]/g)}`,
    );
    const message = messageOf(place ? { ...diagnostic, position: undefined } : diagnostic);
    write(`::${level} ${properties.join(',')}::${encoded(message, /[%\n]/g)}\n`);
  };
  return (event) => {
    if (event.type === 'message' && (event.level === 'warning' || event.level === 'error'))
      annotate(event.level, event.task, event.diagnostic);
    if (
      event.type === 'task-finished' &&
      event.result.error &&
      event.result.error.code !== 'stopped'
    ) {
      const { error, file, node } = event.result;
      const position = error.position ?? {
        file: file.replace(/^(mc:[^:]*:)?(virtual:[^/]*:)?/, ''),
      };
      annotate('error', `${event.task} failed${onNode(node)}`, { ...error, position });
    }
  };
}
