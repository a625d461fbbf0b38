import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { KeyvSqlite } from '@keyv/sqlite';
import { Keyv } from 'keyv';
import { errorCode, fail } from '../common/diagnostic.js';

const BUSY_TIMEOUT_MS = 30_000;

interface Row {
  readonly key: string;
  readonly value: string;
}

/**
 * keyv's SQLite adapter, with one statement per batch: its own commits each key apart and reads in
 * quadratic time.
 */
class BatchingSqlite extends KeyvSqlite {
  override async getMany<Value>(keys: string[]): Promise<Value[]> {
    const wanted = JSON.stringify(keys);
    const rows: Row[] = await this.query(
      'SELECT * FROM keyv WHERE key IN (SELECT value FROM json_each(?))',
      wanted,
    );
    const values = new Map(rows.map((row) => [row.key, row.value]));
    return keys.map((key) => values.get(key) as Value);
  }

  async setMany(rows: Row[]): Promise<void> {
    const pairs = JSON.stringify(rows.map(({ key, value }) => [key, value]));
    await this.query(
      'INSERT OR REPLACE INTO keyv SELECT value ->> 0, value ->> 1 FROM json_each(?)',
      pairs,
    );
  }
}

/** One connection to a table of texts by key. Its methods throw SQLite's own errors. */
export class Database {
  private readonly keyv: Keyv<string>;

  private constructor(private readonly sqlite: BatchingSqlite) {
    this.keyv = new Keyv<string>({
      store: sqlite,
      useKeyPrefix: false,
      throwOnErrors: true,
      serialize: ({ value }) => value as string,
      deserialize: <Value>(text: string) => ({ value: text as Value }),
    });
  }

  static async open(file: string, version: number): Promise<Database> {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    const sqlite = new BatchingSqlite({ uri: `sqlite://${file}`, busyTimeout: BUSY_TIMEOUT_MS });
    sqlite.on('error', () => undefined); // Every error also rejects the query that met it.
    const database = new Database(sqlite);
    try {
      const stored = await database.version(file, version);
      await database.useWal();
      if (stored < version) await database.startAfresh(file, version);
      return database;
    } catch (error) {
      await database.close().catch(() => undefined);
      throw error;
    }
  }

  getMany(keys: string[]): Promise<(string | undefined)[]> {
    return this.keyv.getMany(keys);
  }

  /** Up to `limit` rows in the order of their keys, starting at `first`. */
  page(first: string, limit: number): Promise<Row[]> {
    return this.sqlite.query(
      'SELECT * FROM keyv WHERE key >= ? ORDER BY key LIMIT ?',
      first,
      limit,
    );
  }

  /** Deletes the keys whose text is undefined, and sets the rest. */
  async write(changes: readonly (readonly [string, string | undefined])[]): Promise<void> {
    const deleted = changes.filter(([, value]) => value === undefined).map(([key]) => key);
    const written = changes
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => ({ key, value }));
    if (deleted.length) await this.sqlite.deleteMany(deleted);
    if (written.length) await this.keyv.setMany(written);
  }

  close(): Promise<void> {
    return this.keyv.disconnect();
  }

  private async version(file: string, supported: number): Promise<number> {
    const [{ user_version: stored }]: [{ user_version: number }] =
      await this.sqlite.query('PRAGMA user_version');
    if (stored > supported) {
      fail(
        'newer-format',
        `a newer Bakebox wrote this database (format ${stored}; this one knows format ${supported})`,
        {
          position: { file },
          remedy: 'Upgrade Bakebox, or delete the file to start afresh.',
        },
      );
    }
    return stored;
  }

  private async useWal(): Promise<void> {
    // SQLite does not wait for other processes when it changes the journal mode.
    for (const deadline = Date.now() + BUSY_TIMEOUT_MS; ; await sleep(5 + Math.random() * 20)) {
      try {
        await this.sqlite.query('PRAGMA journal_mode = WAL');
        break;
      } catch (error) {
        if (errorCode(error) !== 'SQLITE_BUSY' || Date.now() > deadline) throw error;
      }
    }
    await this.sqlite.query('PRAGMA synchronous = NORMAL');
  }

  private async startAfresh(file: string, version: number): Promise<void> {
    await this.sqlite.query('BEGIN IMMEDIATE');
    // Another process may have got here first, and written records since.
    if ((await this.version(file, version)) < version) {
      await this.sqlite.query('DELETE FROM keyv');
      await this.sqlite.query(`PRAGMA user_version = ${Math.trunc(version)}`);
    }
    await this.sqlite.query('COMMIT');
  }
}
