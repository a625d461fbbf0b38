import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { errorCode, messageOf } from '../../common/diagnostic.js';
import { Refusal, inPieces, type Meter, type BlobStore } from './backend.js';

const PIECE_BYTES = 1 << 20;
const LASTING_ERRORS = ['EACCES', 'EPERM', 'EROFS', 'ENOSPC', 'EDQUOT', 'ENOTDIR', 'EEXIST'];

function refusal(error: unknown): unknown {
  if (!LASTING_ERRORS.includes(errorCode(error) ?? '')) return error;
  return new Refusal(messageOf(error), 'Check the permissions and free space of that directory.');
}

/**
 * A team cache in a shared directory. It needs no locks, and no call blocks the main thread, so NFS
 * and SMB serve.
 */
export class DirectoryStore implements BlobStore {
  /** A mount that hangs keeps each call's thread, and Node has four for all its file work. */
  readonly width = 1;
  #checked: Promise<void> | undefined;

  constructor(
    private readonly root: string,
    private readonly writable: boolean,
    private readonly meter: Meter,
  ) {}

  async get(name: string, limit: number): Promise<Buffer | undefined> {
    await (this.#checked ??= this.#check());
    let file: fs.FileHandle | undefined;
    try {
      file = await fs.open(
        path.join(this.root, name),
        fs.constants.O_RDONLY | fs.constants.O_NONBLOCK,
      );
      const status = await file.stat();
      const data = Buffer.allocUnsafe(status.isFile() ? Math.min(status.size, limit + 1) : 0);
      return data.subarray(0, await this.#fill(file, data));
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return undefined;
      throw refusal(error);
    } finally {
      await file?.close();
    }
  }

  has(name: string, size: number): Promise<boolean> {
    return fs.stat(path.join(this.root, name)).then(
      (status) => status.size === size,
      () => false,
    );
  }

  async put(name: string, data: Buffer): Promise<void> {
    const file = path.join(this.root, name);
    const temporary = `${file}.${randomUUID()}.tmp`;
    try {
      await fs.mkdir(path.dirname(file), { recursive: true });
      await fs.writeFile(temporary, inPieces(data, PIECE_BYTES, this.meter), { flag: 'wx' });
      await fs.rename(temporary, file);
    } catch (error) {
      await fs.rm(temporary, { force: true }).catch(() => undefined);
      throw refusal(error);
    }
  }

  async close(): Promise<void> {}

  async #fill(file: fs.FileHandle, data: Buffer): Promise<number> {
    let done = 0;
    while (done < data.length) {
      const { bytesRead } = await file.read(
        data,
        done,
        Math.min(PIECE_BYTES, data.length - done),
        done,
      );
      if (bytesRead === 0) break;
      this.meter(bytesRead);
      done += bytesRead;
    }
    return done;
  }

  /** A share that is not mounted would otherwise look like an empty cache. */
  async #check(): Promise<void> {
    if (this.writable) return;
    await fs.access(this.root).catch((error: unknown) => {
      if (errorCode(error) !== 'ENOENT') return;
      throw new Refusal('there is no such directory', 'Mount it, or correct BAKEBOX_TEAM_CACHE.');
    });
  }
}
