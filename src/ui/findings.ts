import type { Finding } from '../tools/doctor/finding.js';
import { counted, printable, table } from './text.js';

/** One line for each finding, and one for its remedy. */
export function findingsText(findings: readonly Finding[]): string {
  const rows = findings.flatMap((finding) => [
    [finding.status, finding.check.replace('-', ' '), finding.message],
    ...(finding.status === 'ok' ? [] : [['', '', `hint: ${finding.remedy}`]]),
  ]);
  const [errors = 0, warnings = 0] = ['error', 'warning'].map(
    (kind) => findings.filter(({ status }) => status === kind).length,
  );
  const summary =
    errors + warnings > 0
      ? `${counted(errors, 'error')}, ${counted(warnings, 'warning')}.`
      : 'Ready to build.';
  return printable(`${table(rows)}\n${summary}\n`);
}
