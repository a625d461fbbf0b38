import { debugSetting } from './settings.js';

/** A place in a file. Lines and columns count from 1. */
export interface Position {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
  /** The text of that line, shown above the caret. */
  readonly text?: string;
}

/** Something the user should know, as plain data so that it can cross threads and be stored. */
export interface Diagnostic {
  /** A stable kebab-case name for the kind of problem. */
  readonly code: string;
  readonly message: string;
  readonly position?: Position;
  /** Further lines: a dependency chain, the tail of a log, the files that included this one. */
  readonly details?: readonly string[];
  /** What to do next. */
  readonly remedy?: string;
}

/** A failure with a known cause. Anything else that is thrown is a bug in Bakebox. */
export class BakeboxError extends Error {
  readonly diagnostic: Diagnostic;

  constructor(diagnostic: Diagnostic) {
    super(diagnostic.message);
    this.diagnostic = diagnostic;
  }

  /** The diagnostic to show, for errors that gather context as they unwind. */
  explained(): Diagnostic {
    return this.diagnostic;
  }
}

export function fail(
  code: string,
  message: string,
  more: Omit<Diagnostic, 'code' | 'message'> = {},
): never {
  throw new BakeboxError({ code, message, ...more });
}

export function formatPosition({ file, line, column }: Position): string {
  return [file, line, line && column].filter(Boolean).join(':');
}

/** A line in two parts, with no more of each than a screen can show. */
function aroundCaret(text: string, at: number): [string, string] {
  const most = 200;
  return [
    at > most ? `…${text.slice(at - most, at)}` : text.slice(0, at),
    text.slice(at, at + most) + (text.length > at + most ? '…' : ''),
  ];
}

/** The diagnostic as lines of text, without a severity prefix. */
export function formatDiagnostic({ message, position, details = [], remedy }: Diagnostic): string {
  const lines = [position ? `${formatPosition(position)}: ${message}` : message];
  if (position?.text !== undefined) {
    const [before, after] = aroundCaret(position.text, (position.column ?? 1) - 1);
    lines.push(`    ${before}${after}`);
    if (position.column) lines.push(`    ${before.replace(/[^\t]/gu, ' ')}^`);
  }
  lines.push(...details.map((detail) => `  ${detail}`));
  if (remedy) lines.push(`  hint: ${remedy}`);
  return lines.join('\n');
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-style code of a system error. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

const SYSTEM_REMEDIES: Readonly<Record<string, string>> = {
  ENOSPC: 'Free some disk space and run the command again.',
  EDQUOT: 'Free some of your disk quota and run the command again.',
  EACCES: 'Check the owner and permissions of that path.',
  EPERM: 'Check the owner and permissions of that path.',
  EROFS: 'Use a directory that is writable.',
};

/** Describes anything that was thrown. The stack is shown only with BAKEBOX_DEBUG set. */
export function diagnosticOf(error: unknown): Diagnostic {
  if (error instanceof BakeboxError) return error.explained();
  if (error instanceof Error && 'syscall' in error)
    return {
      code: 'system',
      message: error.message,
      remedy: SYSTEM_REMEDIES[errorCode(error) ?? ''],
    };
  return {
    code: 'internal',
    message: `internal error: ${messageOf(error)}`,
    details:
      debugSetting(process.env) && error instanceof Error
        ? error.stack?.split('\n').slice(1)
        : undefined,
    remedy: 'This is a bug in Bakebox. Run again with BAKEBOX_DEBUG=1 and report the output.',
  };
}
