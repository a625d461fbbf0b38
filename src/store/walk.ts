import fs from 'node:fs';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { errorCode, fail } from '../common/diagnostic.js';

/** A path with one character for each byte, since file names need not be UTF-8. */
export type RawPath = string;

export function rawPath(file: string): RawPath {
  return Buffer.from(path.resolve(file)).toString('latin1');
}

/** The path as `fs` takes it. */
export function native(file: RawPath): string | Buffer {
  return /[\x80-\xff]/.test(file) ? Buffer.from(file, 'latin1') : file;
}

/** The path as a message shows it. */
export function shown(file: RawPath): string {
  return Buffer.from(file, 'latin1').toString();
}

export function statusOf(file: RawPath): fs.Stats | undefined {
  try {
    return fs.lstatSync(native(file), { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

export function permissions(status: Pick<fs.Stats, 'mode'>): number {
  return status.mode & 0o7777;
}

export function linkTarget(link: RawPath): RawPath {
  return fs.readlinkSync(native(link), 'latin1');
}

const SLICE_MS = 5;

/**
 * Small file operations are several times faster when they are synchronous. So they run in slices,
 * between which the event loop gets its turn: `if (pacer.due) await pacer.rest()`.
 */
export class Pacer {
  private deadline = performance.now() + SLICE_MS;

  get due(): boolean {
    return performance.now() > this.deadline;
  }

  async rest(): Promise<void> {
    await setImmediate();
    this.deadline = performance.now() + SLICE_MS;
  }
}

const LARGE_DIRECTORY_BYTES = 1 << 16;

export async function namesIn(directory: RawPath, status: fs.Stats): Promise<RawPath[]> {
  return status.size > LARGE_DIRECTORY_BYTES
    ? fs.promises.readdir(native(directory), 'latin1')
    : fs.readdirSync(native(directory), 'latin1');
}

export interface Found {
  readonly file: RawPath;
  /** From the root of the walk, with a leading slash. */
  readonly relative: RawPath;
  readonly status: fs.Stats;
}

export function refuseSpecialFile({ file }: Found): never {
  fail('special-file', `${shown(file)} is a socket, FIFO or device, which an output cannot hold`, {
    remedy: 'Delete it at the end of the task, and create it when the software runs.',
  });
}

/**
 * Visits all that is below `root`, in the order of the names' bytes and each directory before its
 * contents. It follows no symlink. A missing root is empty.
 */
export async function walk(
  root: RawPath,
  visit: (found: Found) => Promise<void> | undefined,
): Promise<void> {
  const pacer = new Pacer();
  async function enter(directory: Found): Promise<void> {
    const mode = permissions(directory.status);
    const shut = (mode & 0o500) !== 0o500;
    if (shut) fs.chmodSync(native(directory.file), mode | 0o500);
    try {
      for (const name of (await namesIn(directory.file, directory.status)).sort()) {
        const file = `${directory.file}/${name}`;
        const found = {
          file,
          relative: `${directory.relative}/${name}`,
          status: fs.lstatSync(native(file)),
        };
        const pending = visit(found);
        if (pending) await pending;
        if (found.status.isDirectory()) await enter(found);
        if (pacer.due) await pacer.rest();
      }
    } finally {
      if (shut) fs.chmodSync(native(directory.file), mode);
    }
  }
  const status = statusOf(root);
  if (!status) return;
  if (!status.isDirectory()) {
    fail(
      'not-a-directory',
      `${shown(root)} must be a directory, but it is a ${status.isSymbolicLink() ? 'symlink' : 'file'}`,
      {
        remedy: 'Have the task write its files into that directory rather than replace it.',
      },
    );
  }
  await enter({ file: root, relative: '', status });
}

/** Notices the second and later names of a file. */
export class HardLinks {
  private readonly firstNames = new Map<string, RawPath>();

  /** The name under which this file was noted before. If there is none, it is noted as `name`. */
  earlierName({ file, status }: Found, name: RawPath): RawPath | undefined {
    if (status.nlink < 2) return undefined;
    const { dev, ino } = Number.isSafeInteger(status.ino)
      ? status
      : fs.lstatSync(native(file), { bigint: true });
    const earlier = this.firstNames.get(`${dev}:${ino}`);
    if (earlier === undefined) this.firstNames.set(`${dev}:${ino}`, name);
    return earlier;
  }
}
