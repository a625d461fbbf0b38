import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { errorCode, messageOf } from '../common/diagnostic.js';
import { sha256, type Hash } from '../common/hash.js';
import { closing, readAt, writeAt } from './file-io.js';

/** The error for cached data that is missing or differs from what was saved. */
export class Damage extends Error {}

/** No object that we write comes near this, so a larger one is not read into memory. */
export const LARGEST_OBJECT = 1 << 26;
const STALE_TEMPORARY_MS = 24 * 60 * 60 * 1000;

export function isHash(value: unknown): value is Hash {
  return typeof value === 'string' && /^[0-9a-f]{64}$/.test(value);
}

/** A reusable buffer. Allocating megabytes costs more than copying into them. */
export class Scratch {
  private buffer = Buffer.alloc(0);

  take(size: number): Buffer {
    if (size > this.buffer.length) this.buffer = Buffer.allocUnsafe(size);
    return this.buffer.subarray(0, size);
  }
}

/**
 * Files of a few megabytes at most, each named by its SHA-256. Every read is verified, so no write
 * needs an fsync.
 */
export class Objects {
  private readonly incoming: string;

  constructor(private readonly directory: string) {
    this.incoming = path.join(directory, 'incoming');
  }

  /** An object that is there already is compared, and so repaired if it was damaged. */
  async put(data: Buffer, scratch = new Scratch()): Promise<Hash> {
    const hash = sha256(data);
    const file = this.fileOf(hash);
    const present = fs.existsSync(file) && (await this.read(file, scratch).catch(() => undefined));
    if (present && present.equals(data)) return hash;
    await this.putAs(hash, data);
    return hash;
  }

  /** For data that is known to have this hash. */
  async putAs(hash: Hash, data: Buffer): Promise<void> {
    const file = this.fileOf(hash);
    const temporary = `${this.incoming}/${randomUUID()}`;
    try {
      await closing(
        withParent(temporary, () => fs.openSync(temporary, 'wx')),
        (fd) => writeAt(fd, data, 0),
      );
      withParent(file, () => fs.renameSync(temporary, file));
    } catch (error) {
      fs.rmSync(temporary, { force: true });
      throw error;
    }
  }

  /** The result is valid until `scratch` is used again. */
  async get(hash: unknown, scratch = new Scratch()): Promise<Buffer> {
    if (!isHash(hash)) throw new Damage('it refers to an object by a malformed name');
    const file = this.fileOf(hash);
    const data = await this.read(file, scratch).catch((error: unknown) => {
      if (['EMFILE', 'ENFILE', 'ENOMEM'].includes(errorCode(error) ?? '')) throw error;
      throw new Damage(
        errorCode(error) === 'ENOENT'
          ? `${file} is missing`
          : `${file} is unreadable: ${messageOf(error)}`,
      );
    });
    if (sha256(data) !== hash) throw new Damage(`${file} was truncated or altered`);
    return data;
  }

  /** Like `get`, but undefined for an object that is missing or damaged. */
  async getIfIntact(hash: Hash, scratch?: Scratch): Promise<Buffer | undefined> {
    if (!fs.existsSync(this.fileOf(hash))) return undefined;
    return this.get(hash, scratch).catch((error: unknown) => {
      if (error instanceof Damage) return undefined;
      throw error;
    });
  }

  /** Lists every object. */
  sizes(): Map<Hash, number> {
    const sizes = new Map<Hash, number>();
    const folders = fs.existsSync(this.directory)
      ? fs.readdirSync(this.directory, { withFileTypes: true })
      : [];
    for (const { name: folder } of folders.filter(
      (each) => each.name.length === 2 && each.isDirectory(),
    )) {
      for (const hash of fs
        .readdirSync(`${this.directory}/${folder}`)
        .map((name) => folder + name)
        .filter(isHash)) {
        const status = fs.lstatSync(this.fileOf(hash), { throwIfNoEntry: false });
        if (status) sizes.set(hash, status.size);
      }
    }
    return sizes;
  }

  remove(hash: Hash): void {
    fs.rmSync(this.fileOf(hash), { force: true, recursive: true });
  }

  /** Deletes what killed builds left half written. Another user's files may have to stay. */
  sweep(): void {
    try {
      for (const name of fs.readdirSync(this.incoming)) {
        const file = path.join(this.incoming, name);
        if (Date.now() - fs.lstatSync(file).mtimeMs > STALE_TEMPORARY_MS) fs.unlinkSync(file);
      }
    } catch {
      // They do no harm beyond their size, and the next build tries again.
    }
  }

  fileOf(hash: Hash): string {
    return `${this.directory}/${hash.slice(0, 2)}/${hash.slice(2)}`;
  }

  private async read(file: string, scratch: Scratch): Promise<Buffer> {
    return closing(fs.openSync(file, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK), (fd) => {
      const { size } = fs.fstatSync(fd);
      if (size > LARGEST_OBJECT) throw new Error('it is too large');
      return readAt(fd, scratch.take(size), 0);
    });
  }
}

function withParent<Result>(file: string, create: () => Result): Result {
  try {
    return create();
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    fs.mkdirSync(path.dirname(file), { recursive: true });
    return create();
  }
}
