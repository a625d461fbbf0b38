import fs from 'node:fs';
import path from 'node:path';
import { BakeboxError, errorCode, messageOf, type Diagnostic } from '../common/diagnostic.js';
import type { Database } from './database.js';

export interface RecordsOptions {
  /**
   * The format of the values, from 1. Records of an older format are dropped; a newer format is an
   * error.
   */
  readonly version: number;
  readonly warn: (diagnostic: Diagnostic) => void;
}

const WRITE_DELAY_MS = 20;
const BATCH_SIZE = 2000;
const LEAST_FREE_BYTES = 1 << 20;

/**
 * JSON values by key, in a SQLite file that several processes may share. Losing a record only costs
 * work.
 */
export class Records<T> {
  /** JSON texts that are not in the database yet. `undefined` stands for a deletion. */
  private readonly queued = new Map<string, string | undefined>();
  private database?: Database;
  private inode?: bigint;
  private timer?: NodeJS.Timeout;
  private lastTurn: Promise<unknown> = Promise.resolve();
  private closed = false;

  private constructor(
    private readonly file: string,
    private readonly options: RecordsOptions,
  ) {}

  static async open<T>(file: string, options: RecordsOptions): Promise<Records<T>> {
    const records = new Records<T>(path.resolve(file), options);
    await records.use(async () => undefined);
    return records;
  }

  getMany(keys: readonly string[]): Promise<(T | undefined)[]> {
    return this.use(async (database) => {
      const values: (T | undefined)[] = [];
      for (let start = 0; start < keys.length; start += BATCH_SIZE) {
        const batch = keys.slice(start, start + BATCH_SIZE);
        const stored = await database.getMany(batch);
        for (const [index, key] of batch.entries()) {
          const text = this.queued.has(key) ? this.queued.get(key) : stored[index];
          values.push(text === undefined ? undefined : JSON.parse(text));
        }
      }
      return values;
    });
  }

  /**
   * Reads see the value at once. It is written shortly after, and `flush` or `close` reports a
   * failure to.
   */
  set(key: string, value: T): void {
    this.enqueue(key, JSON.stringify(value));
  }

  delete(key: string): void {
    this.enqueue(key, undefined);
  }

  async entries(): Promise<[string, T][]> {
    await this.flush();
    return this.use(async (database) => {
      const found = new Map<string, T>();
      for (let first: string | undefined = ''; first !== undefined;) {
        const rows = await database.page(first, BATCH_SIZE);
        for (const { key, value } of rows) found.set(key, JSON.parse(value));
        first = rows[BATCH_SIZE - 1]?.key;
      }
      return [...found];
    });
  }

  flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    return this.use(async (database) => {
      const changes = [...this.queued];
      for (let start = 0; start < changes.length; start += BATCH_SIZE) {
        await database.write(changes.slice(start, start + BATCH_SIZE));
      }
      for (const [key, text] of changes) if (this.queued.get(key) === text) this.queued.delete(key);
    });
  }

  async close(): Promise<void> {
    if (this.closed) return;
    const flushed = this.flush();
    this.closed = true;
    await flushed.finally(() => this.disconnect());
  }

  private enqueue(key: string, text: string | undefined): void {
    if (this.closed) throw new Error(`${this.file} was written after it was closed`);
    this.queued.set(key, text);
    // What fails to be written stays queued, for the next flush to write or report.
    this.timer ??= setTimeout(() => this.flush().catch(() => undefined), WRITE_DELAY_MS);
  }

  /** Operations take turns, so that a damaged database can be replaced between two of them. */
  private use<Result>(operation: (database: Database) => Promise<Result>): Promise<Result> {
    if (this.closed) return Promise.reject(new Error(`${this.file} was used after it was closed`));
    const attempt = async (): Promise<Result> => operation(this.database ?? (await this.connect()));
    const turn = this.lastTurn
      .then(attempt)
      .catch(async (error: unknown) => {
        if (!isDamage(error)) throw error;
        await this.setAside(error);
        return attempt();
      })
      .catch((error: unknown) => {
        throw explain(error, this.file);
      });
    this.lastTurn = turn.catch(() => undefined);
    return turn;
  }

  private async connect(): Promise<Database> {
    const { Database } = await import('./database.js');
    this.inode = inodeOf(this.file);
    this.database = await Database.open(this.file, this.options.version);
    this.inode = inodeOf(this.file);
    return this.database;
  }

  private async disconnect(): Promise<void> {
    await this.database?.close().catch(() => undefined);
    this.database = undefined;
  }

  private async setAside(cause: unknown): Promise<void> {
    await this.disconnect();
    if (inodeOf(this.file) !== this.inode) return; // Another process has replaced it already.
    const aside = `${this.file}.damaged`;
    try {
      for (const suffix of ['-wal', '-shm', '-journal'])
        fs.rmSync(this.file + suffix, { force: true });
      fs.renameSync(this.file, aside);
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return;
      throw error;
    }
    this.options.warn({
      code: 'database-damaged',
      message: `this database was damaged (${messageOf(cause)}), so it is being rebuilt and some work may be repeated`,
      position: { file: this.file },
      remedy: `The old one is now ${aside}, which you may delete.`,
    });
  }
}

function inodeOf(file: string): bigint | undefined {
  return fs.statSync(file, { bigint: true, throwIfNoEntry: false })?.ino;
}

/**
 * Our statements are fixed, so a plain SQLITE_ERROR means that the schema is not the one we wrote.
 */
function isDamage(error: unknown): boolean {
  return (
    error instanceof SyntaxError ||
    ['SQLITE_CORRUPT', 'SQLITE_NOTADB', 'SQLITE_ERROR'].includes(errorCode(error) ?? '')
  );
}

/** SQLite reports a full disk in several ways, depending on which of its files could not grow. */
function isDiskFull(directory: string): boolean {
  try {
    const { bavail, bsize, files, ffree } = fs.statfsSync(directory);
    return bavail * bsize < LEAST_FREE_BYTES || (files > 0 && ffree === 0);
  } catch {
    return false;
  }
}

function explain(error: unknown, file: string): unknown {
  const code = errorCode(error);
  if (!code?.startsWith('SQLITE_')) return error;
  const position = { file };
  if (code === 'SQLITE_FULL' || (code !== 'SQLITE_BUSY' && isDiskFull(path.dirname(file)))) {
    const remedy = 'Free some disk space and run the command again.';
    return new BakeboxError({
      code: 'disk-full',
      message: 'cannot write this database: the disk is full',
      position,
      remedy,
    });
  }
  const remedy =
    code === 'SQLITE_BUSY'
      ? 'Another process keeps it locked. Let that one finish, or stop it.'
      : 'Check that you may write to the file and its directory, and that they are on a local disk.';
  return new BakeboxError({
    code: 'database',
    message: `cannot use this database: ${messageOf(error)}`,
    position,
    remedy,
  });
}
