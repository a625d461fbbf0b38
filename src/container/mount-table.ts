import fs from 'node:fs';

/** A file system that this process sees. */
export interface MountEntry {
  /** No two mount namespaces have one in common. */
  readonly id: string;
  readonly point: string;
  /** The folder of the file system that is mounted there. */
  readonly root: string;
  readonly options: readonly string[];
}

const unescaped = (field = ''): string =>
  field.replace(/\\([0-7]{3})/gu, (_all, octal: string) => String.fromCharCode(parseInt(octal, 8)));

/** In the order in which they were mounted. Empty where there is no /proc. */
export function mountTable(pid: number | 'self' = 'self'): MountEntry[] {
  let text: string;
  try {
    text = fs.readFileSync(`/proc/${pid}/mountinfo`, 'utf8');
  } catch {
    return [];
  }
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => {
      const fields = line.split(' ');
      const options = (fields.at(-1) ?? '').split(',').map(unescaped);
      return {
        id: fields[0] ?? '',
        point: unescaped(fields[4]),
        root: unescaped(fields[3]),
        options,
      };
    });
}
