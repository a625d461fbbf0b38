import { createHash, randomBytes, type Hash } from 'node:crypto';
import fs from 'node:fs';
import { posix } from 'node:path';
import { errorCode, fail } from '../../common/diagnostic.js';
import { isWithin } from '../../common/paths.js';
import { byText } from '../../common/text.js';
import {
  DIGEST,
  inodeOf,
  isGone,
  kindOf,
  look,
  modeOf,
  shapeOf,
  type Kind,
  type SyncState,
  type Status,
} from './sync-state.js';
import { bytesOf, type Attributes, type Change, type Scope } from './wire.js';

type Of<Op extends Change['op']> = Change & { readonly op: Op };

/** A file whose content is still being received. */
interface Arrival {
  readonly change: Of<'file'>;
  readonly fd: number;
  readonly hash: Hash;
}

/** Node keeps microseconds and drops the rest. It takes a time before 1970 only as text. */
function setTime(file: Buffer, nanoseconds: string | bigint): void {
  const microseconds = Number(BigInt(nanoseconds) / 1000n);
  fs.lutimesSync(file, new Date(), String((microseconds + Math.sign(microseconds) / 2) / 1e6));
}

const isClosed = (directory: Status): boolean => (modeOf(directory) & 0o700) !== 0o700;

function setAttributes(file: Buffer, { mode, mtime }: Attributes): void {
  fs.chmodSync(file, mode);
  setTime(file, mtime);
}

/** Makes the volume's changes on this machine. Whatever has been changed here meanwhile is kept. */
export class Applier {
  /** Hard links that could not be made. */
  readonly missed = new Set<string>();
  /**
   * The directories that have been written in, as they were before. Undefined for one that is no
   * directory any more.
   */
  readonly #opened = new Map<string, Status | undefined>();
  readonly #reached = new Set<string>();
  readonly #directories = new Map<string, Attributes>();
  /**
   * A file's attributes are shared by all its names, so a `touch` changes the shape of the others.
   */
  readonly #reshaped = new Map<string, string>();
  readonly #partName = `.bakebox-part-${randomBytes(6).toString('hex')}`;
  #arrival: Arrival | undefined;

  constructor(
    private readonly syncState: SyncState,
    private readonly scopes: readonly Scope[],
  ) {}

  apply(change: Change, data: Buffer): void {
    if (change.op === 'data') return this.#receive(data, change.more);
    const { path } = change;
    if (posix.resolve('/', path) !== path || !this.#isWritable(path))
      fail(
        'protocol',
        `the engine sent ${bytesOf(path).toString()}, which is in no writable mount`,
      );
    this.#reach(path);
    if (change.op === 'delete') return this.#delete(path);
    const kind = change.op === 'directory' || change.op === 'symlink' ? change.op : 'file';
    const written = kind === 'directory' && look(path)?.isDirectory() ? path : posix.dirname(path);
    this.#attempt(
      path,
      kind,
      () => this.#isOurs(path, kind) && this.#open(written) && this.#make(change),
    );
  }

  /**
   * Sets the directories' attributes. This comes last, because a read-only mode would have blocked
   * the writes.
   */
  finish(): void {
    if (this.#arrival) {
      fs.closeSync(this.#arrival.fd);
      fs.rmSync(this.#partBeside(this.#arrival.change.path), { force: true });
      this.#arrival = undefined;
    }
    for (const [path, before] of [...this.#opened].sort(([a], [b]) => byText(b, a))) {
      const sent = this.#directories.get(path);
      try {
        if (!before || !look(path)?.isDirectory()) continue;
        if (sent || isClosed(before)) fs.chmodSync(bytesOf(path), sent?.mode ?? modeOf(before));
        setTime(bytesOf(path), sent?.mtime ?? before.mtimeNs);
      } catch (error) {
        // It may be another user's, and merely writable.
        if (!isGone(error) && errorCode(error) !== 'EPERM') throw error;
      }
      if (sent) this.#note(path);
    }
  }

  #attempt(path: string, kind: Kind, work: () => boolean): void {
    try {
      if (work()) return;
    } catch (error) {
      if (!isGone(error)) throw error;
    }
    this.syncState.dispute(path, kind);
  }

  #make(change: Exclude<Change, { op: 'data' | 'delete' }>): boolean {
    const { path } = change;
    const part = this.#partBeside(path);
    if (change.op === 'file') {
      this.#arrival = { change, fd: fs.openSync(part, 'wx', 0o600), hash: createHash(DIGEST) };
    } else if (change.op === 'symlink') {
      fs.symlinkSync(bytesOf(change.target), part);
      setTime(part, change.mtime);
      this.#install(path, change.target);
    } else if (change.op === 'link') {
      if (this.#link(change, part)) this.#install(path, change.digest);
      else this.missed.add(path);
    } else {
      return change.op === 'touch' ? this.#touch(path, change) : this.#makeDirectory(path, change);
    }
    return true;
  }

  #makeDirectory(path: string, attributes: Attributes): boolean {
    if (!look(path)) fs.mkdirSync(bytesOf(path));
    if (!this.#opened.get(path)) this.#opened.delete(path);
    this.#directories.set(path, attributes);
    this.#note(path);
    return this.#open(path);
  }

  #touch(path: string, attributes: Attributes): boolean {
    const known = this.syncState.find(path);
    if (this.missed.has(path)) return true;
    if (!known || !look(path)) return false;
    setAttributes(bytesOf(path), attributes);
    this.#note(path, known.content);
    this.#reshaped.set(known.shape, this.syncState.find(path)?.shape ?? '');
    return true;
  }

  #link({ to, digest }: Of<'link'>, part: Buffer): boolean {
    try {
      this.#reach(to);
      if (this.syncState.find(to)?.content !== digest || !this.#isOurs(to, 'file')) return false;
      fs.linkSync(bytesOf(to), part);
      return true;
    } catch {
      return false;
    }
  }

  #receive(data: Buffer, more: boolean): void {
    if (!this.#arrival) return;
    const { change, fd, hash } = this.#arrival;
    fs.writeFileSync(fd, data);
    hash.update(data);
    if (more) return;
    this.#arrival = undefined;
    fs.closeSync(fd);
    this.#attempt(change.path, 'file', () => {
      setAttributes(this.#partBeside(change.path), change);
      this.#install(change.path, hash.digest('hex'));
      return true;
    });
  }

  #install(path: string, content: string): void {
    const part = this.#partBeside(path);
    try {
      fs.renameSync(part, bytesOf(path));
    } finally {
      // Renaming onto another name of the same file does nothing.
      if (fs.lstatSync(part, { throwIfNoEntry: false })) fs.unlinkSync(part);
    }
    this.#note(path, content);
  }

  /** Only what the volume had is deleted. The rest stays, and goes there with the next push. */
  #delete(path: string): void {
    const known = this.syncState.find(path);
    if (!known) return;
    this.#reach(path);
    for (const name of [...(known.children?.keys() ?? [])]) this.#delete(`${path}/${name}`);
    const isOurs = this.#open(posix.dirname(path)) && this.#isOurs(path, known.kind);
    try {
      if (isOurs) (known.children ? fs.rmdirSync : fs.unlinkSync)(bytesOf(path));
      if (isOurs) this.#opened.delete(path);
    } catch (error) {
      if (!isGone(error) && !['ENOTEMPTY', 'EBUSY'].includes(errorCode(error) ?? '')) throw error;
    }
    this.syncState.forget(path);
  }

  /** Whether the path is absent, or is as the volume last knew it. */
  #isOurs(path: string, kind: Kind): boolean {
    const [status, known] = [look(path), this.syncState.find(path)];
    if (!status) return true;
    if (!known) this.#refuseCollision(path, status);
    if (status.isDirectory() || kind === 'directory') return kindOf(status) === kind;
    return (
      known !== undefined &&
      [known.shape, this.#reshaped.get(known.shape)].includes(shapeOf(status))
    );
  }

  #refuseCollision(path: string, status: Status): void {
    const [directory, name] = [posix.dirname(path), posix.basename(path)];
    const other = [...(this.syncState.find(directory)?.children ?? [])].find(
      ([, { inode }]) => inode === inodeOf(status),
    )?.[0];
    if (other === undefined || fs.readdirSync(bytesOf(directory), 'latin1').includes(name)) return;
    fail(
      'case-collision',
      `this file system takes ${bytesOf(path).toString()} and ${bytesOf(other).toString()} for one file`,
      {
        remedy: 'Keep the build directory and the cache on a case-sensitive file system.',
      },
    );
  }

  #isWritable(path: string): boolean {
    return this.scopes.some(({ root }) => isWithin(root, path));
  }

  /** Opens the directories above a path that are closed even to their owner. */
  #reach(path: string): void {
    const parent = posix.dirname(path);
    if (this.#reached.has(parent) || !this.#isWritable(parent)) return;
    this.#reached.add(parent);
    this.#reach(parent);
    const status = look(parent);
    if (status?.isDirectory() && isClosed(status)) this.#open(parent);
  }

  /**
   * Makes a directory writable until `finish`. False if it has gone, or the way to it has a
   * symbolic link.
   */
  #open(directory: string): boolean {
    if (!this.#opened.has(directory)) {
      const status = look(directory);
      const isReal =
        status?.isDirectory() && fs.realpathSync.native(bytesOf(directory), 'latin1') === directory;
      this.#opened.set(directory, isReal ? status : undefined);
      if (status && isReal && isClosed(status))
        fs.chmodSync(bytesOf(directory), modeOf(status) | 0o700);
    }
    return this.#opened.get(directory) !== undefined;
  }

  #partBeside(path: string): Buffer {
    return bytesOf(posix.join(posix.dirname(path), this.#partName));
  }

  #note(path: string, content?: string): void {
    const status = look(path);
    if (status) this.syncState.note(path, status, content);
  }
}
