import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { errorCode } from '../../common/diagnostic.js';
import {
  DIGEST,
  inodeOf,
  isGone,
  kindOf,
  look,
  modeOf,
  shapeOf,
  type Entry,
  type SyncState,
  type Status,
} from './sync-state.js';
import { bytesOf, type Attributes, type Change, type Frame, type Scope } from './wire.js';

/** Undefined stands for a path that has not changed, so that the caller can pace a long scan. */
export type Changes = Generator<Frame<Change> | undefined, void>;

const CHUNK = 1 << 18;
const SECOND_NS = 1_000_000_000n;

const attributesOf = (status: Status): Attributes => ({
  mode: modeOf(status),
  mtime: String(status.mtimeNs),
});

/**
 * File systems keep time coarsely, so a file that has only just changed can change again and keep
 * its ctime.
 */
function isSettled({ ctimeNs }: Status): boolean {
  const tickMs = ctimeNs % SECOND_NS === 0n ? 2000 : 50;
  return Date.now() - Number(ctimeNs / 1_000_000n) > tickMs;
}

/** Undefined for what has gone, or may not be read. A container could not have read it either. */
function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isGone(error) || ['EACCES', 'EPERM', 'EINVAL', 'EROFS'].includes(errorCode(error) ?? ''))
      return undefined;
    throw error;
  }
}

/**
 * An owner can read any file, but may have to change its mode first. Gives the function that
 * restores the mode.
 */
function permit(path: string, status: Status, bits: number): () => void {
  const mode = modeOf(status);
  if ((mode & bits) === bits || Number(status.uid) !== process.getuid?.() || status.uid === 0n)
    return () => undefined;
  ifReadable(() => fs.chmodSync(bytesOf(path), mode | bits));
  return () => ifReadable(() => fs.chmodSync(bytesOf(path), mode));
}

function* chunksOf(fd: number, size: bigint): Generator<Buffer> {
  for (let position = 0; position < size;) {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK, Number(size) - position));
    const length = fs.readSync(fd, chunk, 0, chunk.length, position);
    if (length === 0) return;
    position += length;
    yield chunk.subarray(0, length);
  }
}

/**
 * Finds what has changed on this side, and records it as sent. python/courier/scan.py does the same
 * on the other side.
 */
export class Scanner {
  readonly #unread: RegExp;

  /** `missed` are files that the other side could not make as hard links. */
  constructor(
    private readonly syncState: SyncState,
    private readonly scope: Scope,
    private readonly missed: ReadonlySet<string>,
  ) {
    this.#unread = new RegExp(scope.unread, 'u');
  }

  *changes(): Changes {
    let path = '';
    for (const name of this.scope.root.split('/').slice(1)) {
      if (path && this.syncState.find(path)?.kind !== 'directory') return;
      path += `/${name}`;
      yield* this.#visit(path, this.syncState.find(path), path === this.scope.root);
    }
  }

  *#visit(path: string, earlier: Entry | undefined, deep: boolean): Changes {
    const status = ifReadable(() => look(path));
    const known = status && earlier?.kind === kindOf(status) ? earlier : undefined;
    if (earlier && !known) {
      this.syncState.forget(path);
      yield [{ op: 'delete', path }];
    }
    if (status?.isDirectory())
      yield* this.#directory(path, status, known, deep && !this.scope.covered.includes(path));
    else if (!status || (known?.ctime === status.ctimeNs && known.shape === shapeOf(status)))
      yield undefined;
    else if (status.isFile()) yield* this.#file(path, status, known);
    else yield* this.#symlink(path, status, known);
  }

  *#directory(path: string, status: Status, known: Entry | undefined, deep: boolean): Changes {
    const changed = known?.shape !== shapeOf(status);
    const { children = new Map<string, Entry>() } = changed
      ? this.syncState.note(path, status)
      : known;
    if (changed) yield [{ op: 'directory', path, ...attributesOf(status) }];
    if (!deep) return;
    const revoke = permit(path, status, 0o500);
    try {
      const present = new Set(ifReadable(() => fs.readdirSync(bytesOf(path), 'latin1'))?.sort());
      for (const name of [
        ...[...children.keys()].filter((other) => !present.has(other)),
        ...present,
      ])
        if (!this.#unread.test(`${path}/${name}`))
          yield* this.#visit(`${path}/${name}`, children.get(name), true);
    } finally {
      revoke();
    }
  }

  *#symlink(path: string, status: Status, known: Entry | undefined): Changes {
    const target = ifReadable(() => fs.readlinkSync(bytesOf(path), 'latin1'));
    if (target === undefined) return;
    this.#note(path, status, target);
    if (known?.content !== target || known.shape !== shapeOf(status))
      yield [{ op: 'symlink', path, target, ...attributesOf(status) }];
  }

  *#file(path: string, status: Status, known: Entry | undefined): Changes {
    const flags = fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK;
    const revoke = permit(path, status, 0o400);
    const fd = ifReadable(() => fs.openSync(bytesOf(path), flags));
    revoke();
    if (fd === undefined) return;
    try {
      const itself = known?.inode === inodeOf(status) ? known : undefined;
      const twin = this.#twinOf(path, status);
      const digest = itself || twin ? yield* this.#digest(fd, status, twin?.entry) : undefined;
      if (digest !== undefined && itself?.content === digest) {
        this.#note(path, status, digest);
        if (itself.shape !== shapeOf(status))
          yield [{ op: 'touch', path, ...attributesOf(status) }];
      } else if (digest !== undefined && twin?.entry.content === digest) {
        this.#note(path, status, digest);
        yield [{ op: 'link', path, to: twin.path, digest }];
        if (twin.entry.shape !== shapeOf(status))
          yield [{ op: 'touch', path, ...attributesOf(status) }];
      } else {
        yield* this.#content(path, status, fd);
      }
    } finally {
      fs.closeSync(fd);
    }
  }

  /** Another name of the same file, which the other side has. */
  #twinOf(path: string, status: Status): { path: string; entry: Entry } | undefined {
    const other =
      status.nlink > 1n && !this.missed.has(path)
        ? this.syncState.byInode.get(inodeOf(status))
        : undefined;
    if (other === undefined || other === path) return undefined;
    const entry = this.syncState.find(other);
    // If it is in an unreadable directory, comparing digests decides instead.
    const { now } = ifReadable(() => ({ now: look(other) })) ?? { now: status };
    return entry?.inode === inodeOf(status) && now && inodeOf(now) === entry.inode
      ? { path: other, entry }
      : undefined;
  }

  *#digest(fd: number, status: Status, twin: Entry | undefined): Generator<undefined, string> {
    if (twin?.content && twin.ctime === status.ctimeNs && twin.shape === shapeOf(status))
      return twin.content;
    const hash = createHash(DIGEST);
    for (const chunk of chunksOf(fd, status.size)) yield void hash.update(chunk);
    return hash.digest('hex');
  }

  *#content(path: string, status: Status, fd: number): Changes {
    const [hash, settled] = [createHash(DIGEST), isSettled(status)];
    yield [{ op: 'file', path, ...attributesOf(status) }];
    for (const chunk of chunksOf(fd, status.size)) {
      hash.update(chunk);
      yield [{ op: 'data', more: true }, chunk];
    }
    yield [{ op: 'data', more: false }];
    this.#note(path, status, hash.digest('hex'), settled);
  }

  #note(path: string, status: Status, content: string, settled = isSettled(status)): void {
    const entry = this.syncState.note(path, status, content);
    if (!settled) entry.ctime = undefined;
  }
}
