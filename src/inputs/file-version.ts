import fs from 'node:fs';
import { errorCode } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';

/** A file that changed this recently may change again without its timestamps moving. */
const SETTLING_MS = 2500;

/** A file system's clock may lag this much. */
export const CLOCK_SLACK_MS = 20;

/** A file as it was when it was read, or the fact that it was absent. */
export interface FileVersion {
  readonly path: string;
  /** Of the content, or of a directory's listing. Null if absent. */
  readonly hash: string | null;
  /** While this stays the same, so does the content. Null if the file was too fresh to tell. */
  readonly signature: string | null;
}

function unlessUnreachable(stat: typeof fs.statSync, file: string | Buffer): fs.Stats | undefined {
  try {
    return stat(file, { throwIfNoEntry: false });
  } catch (error) {
    if (['ENOTDIR', 'ELOOP', 'ENAMETOOLONG', 'EACCES'].includes(errorCode(error) ?? ''))
      return undefined;
    throw error;
  }
}

export const statusOf = (file: string | Buffer): fs.Stats | undefined =>
  unlessUnreachable(fs.statSync, file);

/** Of a symbolic link itself, and not of what it leads to. */
export const linkStatusOf = (file: string | Buffer): fs.Stats | undefined =>
  unlessUnreachable(fs.lstatSync, file);

export const isSettled = (changedAt: number): boolean => Date.now() - changedAt >= SETTLING_MS;

export function statusSignature(status: fs.Stats): string | null {
  if (!isSettled(Math.max(status.ctimeMs, status.mtimeMs))) return null;
  return `${status.ino}:${status.size}:${status.mtimeMs}:${status.ctimeMs}`;
}

/**
 * Whether the file may have changed since `time`. If not, a version that is taken now also
 * describes what was read from it since then.
 */
export function mayHaveChangedSince(file: string, time: number): boolean {
  return (statusOf(file)?.ctimeMs ?? 0) > time - CLOCK_SLACK_MS;
}

/** A file's bytes or a directory's listing. Empty for anything else, such as a socket. */
function contentOf(
  path: string,
  status: Pick<fs.Stats, 'isFile' | 'isDirectory'>,
): Buffer | string {
  if (status.isFile()) return fs.readFileSync(path);
  return status.isDirectory() ? fs.readdirSync(path).sort().join('/') : '';
}

/** `content` is given by a caller that has just read the file, after taking its `status`. */
export function versionOf(path: string, status = statusOf(path), content?: Buffer): FileVersion {
  if (!status) return { path, hash: null, signature: null };
  const data = content ?? contentOf(path, status);
  return { path, hash: sha256(data), signature: statusSignature(status) };
}

/** The file's version now if its content is as recorded, and otherwise undefined. */
export function confirm(recorded: FileVersion): FileVersion | undefined {
  const status = statusOf(recorded.path);
  if (!status) return recorded.hash === null ? recorded : undefined;
  if (recorded.signature !== null && recorded.signature === statusSignature(status))
    return recorded;
  const current = versionOf(recorded.path, status);
  return current.hash === recorded.hash ? current : undefined;
}
