import { distance } from 'fastest-levenshtein';
import type { Diagnostic } from '../common/diagnostic.js';
import { byText } from '../common/text.js';

export type Severity = 'notes' | 'warnings' | 'errors';

/** Collects what planning has to say, each message once. */
export class Report {
  readonly notes: Diagnostic[] = [];
  readonly warnings: Diagnostic[] = [];
  readonly errors: Diagnostic[] = [];
  private readonly seen = new Set<string>();

  add(severity: Severity, diagnostic: Diagnostic): void {
    if (this.seen.has(diagnostic.message)) return;
    this.seen.add(diagnostic.message);
    this[severity].push(diagnostic);
  }
}

/** Two letters that have changed places are one slip. */
function slips(a: string, b: string): number {
  const edits = distance(a, b);
  const at = edits === 2 ? a.split('').findIndex((letter, index) => letter !== b[index]) : -1;
  return at >= 0 && `${a.slice(0, at)}${a[at + 1]}${a[at]}${a.slice(at + 2)}` === b ? 1 : edits;
}

/** The known names most like a mistyped one; failing that, those that it is a part of. */
export function namesLike(name: string, known: Iterable<string>): string[] {
  // What all tasks, or all flags, begin with makes them no more alike.
  const bare = (text: string): string => text.toLowerCase().replace(/^(do_|--?)/, '');
  const typed = bare(name);
  const others = [...new Set(known)]
    .filter((other) => other !== name)
    .map((other) => ({ other, text: bare(other), edits: slips(typed, bare(other)) }))
    .sort((a, b) => a.edits - b.edits || byText(a.other, b.other));
  const close = others.filter(
    ({ text, edits }) => edits <= 0.4 * Math.max(typed.length, text.length),
  );
  const containing = typed.length >= 3 ? others.filter(({ text }) => text.includes(typed)) : [];
  return (close.length > 0 ? close : containing).slice(0, 3).map(({ other }) => other);
}

/** A line that offers these names, or no line. */
export const offering = (names: readonly string[]): string[] =>
  names.length > 0 ? [`did you mean ${names.join(', ')}?`] : [];

export function didYouMean(name: string, known: Iterable<string>): string[] {
  return offering(namesLike(name, known));
}

/** Keeps both ends of a list that is too long to read. */
export function abridge(lines: readonly string[]): readonly string[] {
  return lines.length > 50
    ? [...lines.slice(0, 20), `... ${lines.length - 40} more ...`, ...lines.slice(-20)]
    : lines;
}
