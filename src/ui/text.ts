const PROGRESS_PERIOD_MS = 2000;

/** Standard output and standard error. */
export interface Streams {
  readonly out: (text: string) => void;
  readonly err: (text: string) => void;
}

/** Tells when the progress of something is worth another line: never at first, and then every few seconds. */
export function progressThrottle(): (key: string) => boolean {
  const lastShown = new Map<string, number>();
  return (key) => {
    const now = Date.now();
    const last = lastShown.get(key);
    if (last === undefined || now - last >= PROGRESS_PERIOD_MS) lastShown.set(key, now);
    return last !== undefined && now - last >= PROGRESS_PERIOD_MS;
  };
}

/** Text from recipes and tasks must not be able to steer the terminal. Colours are dropped, and other controls shown. */
export function printable(text: string): string {
  // eslint-disable-next-line no-control-regex
  return text.replace(/\x1b\[[\d;]*[mK]|\r(?=\n|$)/g, '')
    .replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function duration(milliseconds: number): string {
  const seconds = milliseconds / 1000;
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${Math.floor(seconds % 60)} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Columns padded to their widest cell. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = (rows[0] ?? []).map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0));
  return rows.map((row) => `${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ').trimEnd()}\n`).join('');
}
