export { counted, duration, printable } from '../common/wording.js';

const PROGRESS_PERIOD_MS = 2000;

/** Standard output and standard error. */
export interface Streams {
  readonly out: (text: string) => void;
  readonly err: (text: string) => void;
}

/** Limits progress lines: none at first, and then one every few seconds. */
export function progressThrottle(): (key: string) => boolean {
  const lastShown = new Map<string, number>();
  return (key) => {
    const now = Date.now();
    const last = lastShown.get(key);
    if (last === undefined || now - last >= PROGRESS_PERIOD_MS) lastShown.set(key, now);
    return last !== undefined && now - last >= PROGRESS_PERIOD_MS;
  };
}

/** Columns padded to their widest cell. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return rows
    .map(
      (row) =>
        `${row
          .map((cell, column) => cell.padEnd(widths[column] ?? 0))
          .join('  ')
          .trimEnd()}\n`,
    )
    .join('');
}
