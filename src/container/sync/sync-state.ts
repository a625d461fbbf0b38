import fs from 'node:fs';
import { errorCode } from '../../common/diagnostic.js';
import { bytesOf } from './wire.js';

export type Kind = 'directory' | 'file' | 'symlink';
export type Status = fs.BigIntStats;

/** A path as it was on this side when both sides last agreed on it. */
export interface Entry {
  readonly kind: Kind;
  /** Empty if the two sides are known to differ. */
  shape: string;
  /** Undefined if a later change could have left it the same. */
  ctime?: bigint;
  readonly inode?: string;
  /** A file's digest, or a symbolic link's target. */
  content?: string;
  readonly children: Map<string, Entry> | undefined;
}

export const DIGEST = 'sha1';

/** Whether the error means that something else has just removed or replaced the path. */
export const isGone = (error: unknown): boolean =>
  ['ENOENT', 'ENOTDIR', 'ELOOP'].includes(errorCode(error) ?? '');

/** Undefined also for sockets, FIFOs and devices, which are not copied. */
export function look(path: string): Status | undefined {
  try {
    const status = fs.lstatSync(bytesOf(path), { bigint: true, throwIfNoEntry: false });
    return status?.isFile() || status?.isDirectory() || status?.isSymbolicLink()
      ? status
      : undefined;
  } catch (error) {
    if (isGone(error)) return undefined;
    throw error;
  }
}

export const kindOf = (status: Status): Kind =>
  status.isFile() ? 'file' : status.isDirectory() ? 'directory' : 'symlink';
export const inodeOf = (status: Status): string => `${status.dev}:${status.ino}`;
export const modeOf = (status: Status): number => Number(status.mode) & 0o7777;

/** Leaves out the ctime, because every new hard link changes it. */
export const shapeOf = (status: Status): string =>
  `${status.mode} ${status.mtimeNs}${status.isDirectory() ? '' : ` ${status.ino} ${status.size}`}`;

const emptyDirectory = (): Entry => ({ kind: 'directory', shape: '', children: new Map() });

/**
 * The state of each path when the two sides last agreed on it. python/courier/sync_state.py does
 * the same on the other side.
 */
export class SyncState {
  /** A path of each file that has been seen, to find hard links by. */
  readonly byInode = new Map<string, string>();
  readonly #root = emptyDirectory();

  find(path: string): Entry | undefined {
    return path
      .split('/')
      .slice(1)
      .reduce<Entry | undefined>((entry, name) => entry?.children?.get(name), this.#root);
  }

  note(path: string, status: Status, content?: string): Entry {
    const [kind, inode] = [kindOf(status), inodeOf(status)];
    const children =
      kind === 'directory' ? (this.find(path)?.children ?? new Map<string, Entry>()) : undefined;
    if (kind === 'file') this.byInode.set(inode, path);
    return this.#put(path, {
      kind,
      shape: shapeOf(status),
      ctime: status.ctimeNs,
      inode,
      content,
      children,
    });
  }

  /**
   * The other side has something else there, so the next scan sends this side's, or its absence.
   */
  dispute(path: string, kind: Kind = 'file'): void {
    const children =
      kind === 'directory' ? (this.find(path)?.children ?? new Map<string, Entry>()) : undefined;
    this.#put(path, { kind, shape: '', children });
  }

  forget(path: string): void {
    const slash = path.lastIndexOf('/');
    this.find(path.slice(0, slash))?.children?.delete(path.slice(slash + 1));
  }

  #put(path: string, entry: Entry): Entry {
    const names = path.split('/').slice(1);
    const last = names.pop() ?? '';
    let siblings = this.#root.children;
    for (const name of names) {
      if (!siblings?.get(name)?.children) siblings?.set(name, emptyDirectory());
      siblings = siblings?.get(name)?.children;
    }
    siblings?.set(last, entry);
    return entry;
  }
}
