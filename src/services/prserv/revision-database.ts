import fs from 'node:fs';
import path from 'node:path';
import sqlite3 from 'sqlite3';
import { BakeboxError, fail, messageOf } from '../../common/diagnostic.js';
import { compareVersions } from '../../common/versions.js';
import { chooseRevision, type Known } from './numbering.js';

const FORMAT = 1;
const BUSY_TIMEOUT_MS = 60_000;
const COLUMNS = 'version, pkgarch, checksum, value';

export interface Entry {
  readonly version: string;
  readonly pkgarch: string;
  readonly checksum: string;
  /** A whole number, or several with dots if it came from a service with an upstream. */
  readonly value: string;
}

export type Build = Omit<Entry, 'value'>;

/**
 * The revisions that have been handed out. A row is never changed or removed, and is on disk before
 * its revision is returned.
 */
export class RevisionDatabase {
  #queue: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly database: sqlite3.Database,
    private readonly file: string,
  ) {}

  /** Imports BitBake's database at `predecessor`, so that revisions continue from there. */
  static async open(file: string, predecessor?: string): Promise<RevisionDatabase> {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    const database = await new Promise<sqlite3.Database>((resolve, reject) => {
      const opened = new sqlite3.Database(file, (error) =>
        error ? reject(unusable(file, error)) : resolve(opened),
      );
    });
    database.configure('busyTimeout', BUSY_TIMEOUT_MS);
    const revisionDatabase = new RevisionDatabase(database, file);
    try {
      await revisionDatabase.#transaction(() => revisionDatabase.#prepare());
      if (predecessor && fs.existsSync(predecessor)) await revisionDatabase.#takeOver(predecessor);
      return revisionDatabase;
    } catch (error) {
      await revisionDatabase.close();
      throw error;
    }
  }

  /**
   * The same as last time if nothing else has been built since, and otherwise above the highest so
   * far.
   */
  revision(build: Build, options: { record?: boolean; upstream?: Known } = {}): Promise<string> {
    const { record = true, upstream } = options;
    return this.#transaction(async () => {
      const entries = await this.#entries({ version: build.version, pkgarch: build.pkgarch });
      const same = entries.filter(({ checksum }) => checksum === build.checksum);
      const value = chooseRevision(
        { highest: entries.at(-1)?.value, same: same.at(-1)?.value },
        upstream,
      );
      if (record) await this.#insert({ ...build, value });
      return value;
    });
  }

  add(entry: Entry): Promise<void> {
    return this.#transaction(() => this.#insert(entry));
  }

  /** The entries that match every field given, from the lowest value to the highest. */
  entries(wanted: Partial<Build>): Promise<Entry[]> {
    return this.#transaction(() => this.#entries(wanted));
  }

  async close(): Promise<void> {
    await this.#queue;
    await new Promise((resolve) => this.database.close(resolve));
  }

  async #prepare(): Promise<void> {
    const [{ user_version: stored = 0 } = {}] = await this.#query<{ user_version?: number }>(
      'PRAGMA user_version',
    );
    if (stored > FORMAT) {
      fail(
        'newer-format',
        `a newer Bakebox wrote this PR database (format ${stored}; this one knows format ${FORMAT})`,
        {
          position: { file: this.file },
          remedy: 'Upgrade Bakebox.',
        },
      );
    }
    await this
      .#query(`CREATE TABLE IF NOT EXISTS revisions (version TEXT NOT NULL, pkgarch TEXT NOT NULL,
      checksum TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (${COLUMNS}))`);
    await this.#query(`PRAGMA user_version = ${FORMAT}`);
  }

  async #takeOver(predecessor: string): Promise<void> {
    try {
      await this.#query('ATTACH DATABASE ? AS bitbake', predecessor);
      const tables = await this.#query<{ name: string }>(
        "SELECT name FROM bitbake.sqlite_master WHERE name IN ('PRMAIN', 'PRMAIN_hist', 'PRMAIN_nohist')",
      );
      for (const { name } of tables)
        await this.#query(`INSERT OR IGNORE INTO revisions SELECT ${COLUMNS} FROM bitbake.${name}`);
      await this.#query('DETACH DATABASE bitbake');
    } catch (error) {
      throw unusable(predecessor, error);
    }
  }

  async #entries(wanted: Partial<Build>): Promise<Entry[]> {
    const fields = (['version', 'pkgarch', 'checksum'] as const).filter(
      (field) => wanted[field] !== undefined,
    );
    const condition = ['1', ...fields.map((field) => `${field} = ?`)].join(' AND ');
    const rows = await this.#query<Entry>(
      `SELECT ${COLUMNS} FROM revisions WHERE ${condition}`,
      ...fields.map((field) => wanted[field]),
    );
    return rows.sort((a, b) => compareVersions(a.value, b.value));
  }

  async #insert({ version, pkgarch, checksum, value }: Entry): Promise<void> {
    await this.#query(
      'INSERT OR IGNORE INTO revisions VALUES (?, ?, ?, ?)',
      version,
      pkgarch,
      checksum,
      value,
    );
  }

  /** Transactions take turns in this process, and SQLite makes them do so with other processes. */
  #transaction<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(async () => {
      try {
        await this.#query('BEGIN IMMEDIATE');
        const value = await work();
        await this.#query('COMMIT');
        return value;
      } catch (error) {
        await this.#query('ROLLBACK').catch(() => undefined);
        throw error instanceof BakeboxError ? error : unusable(this.file, error);
      }
    });
    this.#queue = result.catch(() => undefined);
    return result;
  }

  #query<Row>(sql: string, ...parameters: unknown[]): Promise<Row[]> {
    return new Promise((resolve, reject) =>
      this.database.all<Row>(sql, parameters, (error, rows) =>
        error ? reject(error) : resolve(rows),
      ),
    );
  }
}

/** Unlike a cache, it is never started afresh: that would hand out lower revisions. */
function unusable(file: string, error: unknown): BakeboxError {
  return new BakeboxError({
    code: 'pr-database',
    message: `cannot use the PR database: ${messageOf(error)}`,
    position: { file },
    remedy:
      'Check its disk and permissions, or restore it from a backup. Deleting it starts revisions again at 0.',
  });
}
