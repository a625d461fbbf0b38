import fs from 'node:fs';
import { promisify } from 'node:util';
import { errorCode } from '../common/diagnostic.js';
import { native, permissions, type RawPath } from './walk.js';

/**
 * Smaller reads and writes are synchronous, because using the thread pool would cost more than the
 * transfer.
 */
const SYNCHRONOUS_BYTES = 1 << 18;

const read = promisify(fs.read);
const write = promisify(fs.write);

/**
 * Fills `buffer`, and returns the part that was filled before the file ended. With `inPool`, even a
 * small read lets others go on while it waits for the disk.
 */
export async function readAt(
  fd: number,
  buffer: Buffer,
  position: number,
  inPool = buffer.length > SYNCHRONOUS_BYTES,
): Promise<Buffer> {
  let done = 0;
  while (done < buffer.length) {
    const args = [fd, buffer, done, buffer.length - done, position + done] as const;
    const count = inPool ? (await read(...args)).bytesRead : fs.readSync(...args);
    if (count === 0) break;
    done += count;
  }
  return buffer.subarray(0, done);
}

export async function writeAt(fd: number, data: Buffer, position: number): Promise<void> {
  for (let done = 0; done < data.length;) {
    const args = [fd, data, done, data.length - done, position + done] as const;
    done +=
      data.length <= SYNCHRONOUS_BYTES
        ? fs.writeSync(...args)
        : (await write(...args)).bytesWritten;
  }
}

export async function closing<Result>(
  fd: number,
  use: (fd: number) => Promise<Result>,
): Promise<Result> {
  try {
    return await use(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/**
 * Opens a file even if its mode keeps its owner from reading it, as that of an installed `sudo`
 * does.
 */
export function openToRead(file: RawPath, status: Pick<fs.Stats, 'mode'>): number {
  const open = (): number =>
    fs.openSync(native(file), fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW);
  if (status.mode & 0o400) return open();
  fs.chmodSync(native(file), permissions(status) | 0o400);
  try {
    return open();
  } finally {
    fs.chmodSync(native(file), permissions(status));
  }
}

/** Copies to a name that must not exist, so that nothing is written through a link. */
export async function copyFile(from: RawPath, to: RawPath, status: fs.Stats): Promise<void> {
  const args = [
    native(from),
    native(to),
    fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE,
  ] as const;
  const unreadable = !(status.mode & 0o400);
  if (unreadable) fs.chmodSync(native(from), permissions(status) | 0o400);
  try {
    if (status.size <= SYNCHRONOUS_BYTES) fs.copyFileSync(...args);
    else await fs.promises.copyFile(...args);
  } finally {
    if (unreadable) fs.chmodSync(native(from), permissions(status));
  }
  fs.chmodSync(native(to), permissions(status));
}

const NO_LINK_POSSIBLE = ['EXDEV', 'EPERM', 'EMLINK', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS'];

export async function linkOrCopy(from: RawPath, to: RawPath): Promise<'linked' | 'copied'> {
  try {
    fs.linkSync(native(from), native(to));
    return 'linked';
  } catch (error) {
    if (!NO_LINK_POSSIBLE.includes(errorCode(error) ?? '')) throw error;
    await copyFile(from, to, fs.lstatSync(native(from)));
    return 'copied';
  }
}
