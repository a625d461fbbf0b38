import type { VersionRow } from '../api/bitbake.js';
import { printable } from './text.js';

/** BitBake's columns, which scripts cut by position. */
function versionLine([name = '', ...versions]: readonly string[]): string {
  return `${printable([name.padEnd(35), ...versions.map((version) => version.padStart(25))].join(' '))}\n`;
}

/** The table of `bitbake -s`. */
export function versionsText(rows: readonly VersionRow[]): string {
  const headings = ['Recipe Name', 'Latest Version', 'Preferred Version', 'Required Version'];
  const rules = headings.map(({ length }) => '='.repeat(length));
  const lines = rows.map(({ pn, latest, preferred, required }) =>
    versionLine([pn, latest, preferred, required]),
  );
  return [versionLine(headings), versionLine(rules), '\n', ...lines].join('');
}
