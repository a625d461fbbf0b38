import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { errorCode } from '../../common/diagnostic.js';
import { openToRead } from '../../store/file-io.js';
import {
  linkTarget,
  native,
  permissions,
  rawPath,
  statusOf,
  type RawPath,
} from '../../store/walk.js';

export interface Entry {
  readonly file: RawPath;
  readonly type: 'file' | 'directory' | 'link' | 'special file';
  readonly mode: number;
  /** A file's SHA-256, or a link's target. */
  readonly content: string;
  /** Changes whenever the file does. */
  readonly version: string;
}

/** By path below the root, with a leading slash. */
export type Listing = ReadonlyMap<RawPath, Entry>;

const BLOCK_BYTES = 1 << 20;

/** Gives each block of a file to `use`. */
export function readBlocks(file: RawPath, status: fs.Stats, use: (block: Buffer) => void): void {
  const block = Buffer.allocUnsafe(Math.min(status.size + 1, BLOCK_BYTES));
  const descriptor = openToRead(file, status);
  try {
    for (let length; (length = fs.readSync(descriptor, block)) > 0;) use(block.subarray(0, length));
  } finally {
    fs.closeSync(descriptor);
  }
}

function entryOf(file: RawPath, status: fs.Stats, known: Entry | undefined): Entry {
  const version = `${status.ino} ${status.size} ${status.mtimeMs} ${status.ctimeMs}`;
  const common = { file, version, mode: permissions(status) };
  if (status.isSymbolicLink()) return { ...common, type: 'link', content: linkTarget(file) };
  if (!status.isFile())
    return { ...common, type: status.isDirectory() ? 'directory' : 'special file', content: '' };
  if (known?.version === version) return known;
  const hash = createHash('sha256');
  readBlocks(file, status, (block) => hash.update(block));
  return { ...common, type: 'file', content: hash.digest('hex') };
}

export interface ListingOptions {
  /** Files that are unchanged since this one are not read again. */
  readonly earlier?: Listing;
  readonly excluded?: string;
  /** For a tree that another task may be at work in. */
  readonly lenient?: boolean;
}

/** Synchronous, so that no task can start while it is taken. A missing root is empty. */
export function listTree(
  root: string,
  { earlier, excluded, lenient }: ListingOptions = {},
): Listing {
  const entries = new Map<RawPath, Entry>();
  const top = rawPath(root);
  const skipped = excluded && rawPath(excluded);
  function visit(relative: RawPath): void {
    const file = top + relative;
    try {
      const status = file === skipped ? undefined : statusOf(file);
      if (status && relative) entries.set(relative, entryOf(file, status, earlier?.get(relative)));
      if (status?.isDirectory())
        for (const name of fs.readdirSync(native(file), 'latin1').sort())
          visit(`${relative}/${name}`);
    } catch (error) {
      if (!lenient || !['ENOENT', 'EACCES'].includes(errorCode(error) ?? '')) throw error;
    }
  }
  visit('');
  return entries;
}
