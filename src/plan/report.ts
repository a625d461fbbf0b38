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

/** A line that offers the known names most like a mistyped one, or no line. */
export function didYouMean(name: string, known: Iterable<string>): string[] {
  const close = [...new Set(known)]
    .map((other) => ({ other, edits: distance(name.toLowerCase(), other.toLowerCase()) }))
    .filter(({ other, edits }) => other !== name && edits <= 0.4 * Math.max(name.length, other.length))
    .sort((a, b) => a.edits - b.edits || byText(a.other, b.other));
  return close.length ? [`did you mean ${close.slice(0, 3).map(({ other }) => other).join(', ')}?`] : [];
}

/** Keeps both ends of a list that is too long to read. */
export function abridge(lines: readonly string[]): readonly string[] {
  return lines.length > 50 ? [...lines.slice(0, 20), `... ${lines.length - 40} more ...`, ...lines.slice(-20)] : lines;
}
