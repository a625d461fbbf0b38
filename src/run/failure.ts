import type { Diagnostic } from '../common/diagnostic.js';
import { endOfFile } from '../common/file-end.js';
import { isWithin } from '../common/paths.js';
import type { Settings } from '../metadata/configuration.js';

/** More than this of a log is never printed, whatever BBINCLUDELOGS_LINES says. */
const MOST_BYTES = 4 * 1024 * 1024;
const LONGEST_LINE = 2000;

/** The end of a long line is kept, because an error often follows a progress meter. */
const shortened = (line: string): string =>
  line.length > LONGEST_LINE ? `…${line.slice(-LONGEST_LINE)}` : line;

function tailOf(file: string, lines: number): string[] {
  const all = endOfFile(file, MOST_BYTES)?.text.trimEnd().split('\n') ?? [];
  return all.filter((line) => !line.startsWith('DEBUG: Executing ')).slice(-lines);
}

/** Drops the log's closing lines about the failure, which would repeat the error message. */
function withoutEcho(lines: string[], message: string): string[] {
  const [opening = ''] = message.split('\n');
  const at = lines.findLastIndex((line) => line.startsWith('ERROR: ') && line.endsWith(opening));
  return at >= 0 && at >= lines.length - message.split('\n').length ? lines.slice(0, at) : lines;
}

/**
 * An error raised in the built-in layer's code has to be fixed in the recipe, so the message points
 * at the recipe.
 */
export function blameRecipe(
  cause: Diagnostic,
  recipe: string,
  builtInLayer: string | undefined,
): Diagnostic {
  if (!builtInLayer || (cause.position && !isWithin(builtInLayer, cause.position.file)))
    return cause;
  const details = cause.details?.filter((line) => !line.startsWith(`called from ${builtInLayer}/`));
  return { ...cause, position: { file: recipe }, details };
}

/** A task's failure as the user sees it: the cause, the end of its log, and where the rest is. */
export function describeFailure(
  label: string,
  cause: Diagnostic,
  log: string | undefined,
  settings: Pick<Settings, 'BBINCLUDELOGS' | 'BBINCLUDELOGS_LINES'>,
): Diagnostic {
  const lines =
    Number(settings.BBINCLUDELOGS_LINES) > 0 ? Number(settings.BBINCLUDELOGS_LINES) : Infinity;
  const tail =
    log && settings.BBINCLUDELOGS
      ? withoutEcho(tailOf(log, lines + 1), cause.message)
          .slice(-lines)
          .map((line) => `| ${shortened(line)}`)
      : [];
  return {
    ...cause,
    message: `${label} failed: ${cause.message}`,
    details: [...(cause.details ?? []), ...tail, ...(log ? [`log: ${log}`] : [])],
  };
}
