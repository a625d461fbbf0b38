import type fs from 'node:fs';
import { closing, openToRead, readAt } from './file-io.js';
import { linkTarget, type Found, type RawPath } from './walk.js';

/**
 * What counts of a file, folder or link. A build keeps one for each staged file, so it is small.
 */
export interface Entry extends Pick<fs.Stats, 'mode' | 'size' | 'dev' | 'ino'> {
  readonly file: RawPath;
  readonly kind: 'file' | 'folder' | 'link' | 'special';
}

const COMPARED_BYTES = 1 << 20;

function kindOf(status: fs.Stats): Entry['kind'] {
  if (status.isFile()) return 'file';
  if (status.isDirectory()) return 'folder';
  return status.isSymbolicLink() ? 'link' : 'special';
}

export function entryOf({ file, status }: Pick<Found, 'file' | 'status'>): Entry {
  const { mode, size, dev, ino } = status;
  return { file, kind: kindOf(status), mode, size, dev, ino };
}

function sameBytes(a: Entry, b: Entry): Promise<boolean> {
  const length = Math.min(a.size, COMPARED_BYTES);
  const [left, right] = [Buffer.allocUnsafe(length), Buffer.allocUnsafe(length)];
  return closing(openToRead(a.file, a), async (first) =>
    closing(openToRead(b.file, b), async (second) => {
      for (let position = 0; position < a.size; position += length) {
        // The second may have lain in a sysroot for long, and so is rarely in memory.
        const other = await readAt(second, right, position, true);
        if (!other.equals(await readAt(first, left, position))) return false;
      }
      return true;
    }),
  );
}

/** Any two folders count as the same. */
export async function sameContent(a: Entry, b: Entry): Promise<boolean> {
  if (a.kind !== b.kind) return false;
  if (a.kind === 'link') return linkTarget(a.file) === linkTarget(b.file);
  if (a.kind !== 'file') return true;
  const sameInode = a.dev === b.dev && a.ino === b.ino && Number.isSafeInteger(a.ino);
  return a.size === b.size && (sameInode || sameBytes(a, b));
}
