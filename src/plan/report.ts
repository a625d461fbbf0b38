import type { Diagnostic } from '../common/diagnostic.js';

export type Severity = 'notes' | 'warnings' | 'errors';

/** Collects the notes, warnings and errors of planning, without duplicates. */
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

/** Keeps both ends of a list that is too long to read. */
export function abridge(lines: readonly string[]): readonly string[] {
  return lines.length > 50
    ? [...lines.slice(0, 20), `... ${lines.length - 40} more ...`, ...lines.slice(-20)]
    : lines;
}
