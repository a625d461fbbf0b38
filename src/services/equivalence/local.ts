import fs from 'node:fs';
import path from 'node:path';
import sqlite3 from 'sqlite3';
import { fail, messageOf } from '../../common/diagnostic.js';
import type { Equivalence, Equivalences, OutputReport, TaskKey, Upstream } from './equivalences.js';

// The tables are those of BitBake's hashserv.db, which carry their format's version in their names.
// An sstate cache is of use only together with this database, so either tool must be able to read
// what the other wrote.
const SCHEMA = `
  PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
  CREATE TABLE IF NOT EXISTS unihashes_v3 (id INTEGER PRIMARY KEY AUTOINCREMENT, method TEXT NOT NULL, taskhash TEXT NOT NULL,
    unihash TEXT NOT NULL, gc_mark TEXT NOT NULL, UNIQUE(method, taskhash));
  CREATE TABLE IF NOT EXISTS outhashes_v2 (id INTEGER PRIMARY KEY AUTOINCREMENT, method TEXT NOT NULL, taskhash TEXT NOT NULL,
    outhash TEXT NOT NULL, created DATETIME, owner TEXT, PN TEXT, PV TEXT, PR TEXT, task TEXT, outhash_siginfo TEXT,
    UNIQUE(method, taskhash, outhash));
  CREATE INDEX IF NOT EXISTS outhash_lookup_v3 ON outhashes_v2 (method, outhash);`;
const DETAILS = ['owner', 'PN', 'PV', 'PR', 'task', 'outhash_siginfo'];
const BUSY_TIMEOUT_MS = 30_000;

/**
 * The local database that BB_HASHSERVE = "auto" uses. It asks BB_HASHSERVE_UPSTREAM about hashes
 * that it does not have.
 */
export class LocalEquivalences implements Equivalences {
  readonly #file: string;
  readonly #upstream: Upstream | undefined;
  readonly #database: Promise<sqlite3.Database>;

  constructor(file: string, upstream?: Upstream) {
    this.#file = file;
    this.#upstream = upstream;
    fs.mkdirSync(path.dirname(file), { recursive: true });
    this.#database = new Promise((resolve, reject) => {
      const database = new sqlite3.Database(file, (error) => error && reject(error));
      database.configure('busyTimeout', BUSY_TIMEOUT_MS);
      database.exec(SCHEMA, (error) => (error ? reject(error) : resolve(database)));
    });
  }

  async lookUp(tasks: readonly TaskKey[]): Promise<(string | null)[]> {
    const known = await this.#find(tasks);
    const missing = tasks.filter((_, index) => !known[index]);
    if (!this.#upstream || missing.length === 0) return known;
    const answers = await this.#upstream.lookUp(missing);
    await this.#add(
      missing.flatMap((task, index) => {
        const unihash = answers[index];
        return unihash ? [{ ...task, unihash }] : [];
      }),
    );
    return this.#find(tasks);
  }

  async report(report: OutputReport): Promise<string> {
    const { method, taskHash, outputHash, details } = report;
    const [earliest] = await this.#query(
      'SELECT unihash FROM outhashes_v2 JOIN unihashes_v3 USING (method, taskhash) WHERE method = ? AND ' +
        'outhash = ? ORDER BY created LIMIT 1',
      method,
      outputHash,
    );
    const created = new Date().toISOString().replace('Z', '000+00:00');
    const values = [
      method,
      taskHash,
      outputHash,
      created,
      ...DETAILS.map((name) => details?.[name] ?? null),
    ];
    await this.#query(
      `INSERT OR IGNORE INTO outhashes_v2 (method, taskhash, outhash, created, ${DETAILS.join()})
        VALUES (${values.map(() => '?').join()})`,
      ...values,
    );
    const unihash =
      earliest?.['unihash'] ?? (await this.#upstream?.findOutput(report)) ?? report.unihash;
    const [recorded] = await this.equate([{ method, taskHash, unihash }]);
    return recorded ?? unihash;
  }

  async equate(wanted: readonly Equivalence[]): Promise<string[]> {
    await this.#add(wanted);
    const recorded = await this.#find(wanted);
    return wanted.map(({ unihash }, index) => recorded[index] ?? unihash);
  }

  async close(): Promise<void> {
    await this.#upstream?.close();
    await this.#database.then(
      (database) => new Promise((resolve) => database.close(resolve)),
      () => undefined,
    );
  }

  async #find(tasks: readonly TaskKey[]): Promise<(string | null)[]> {
    const rows = await this.#query(
      `SELECT unihash FROM json_each(?) AS asked LEFT JOIN unihashes_v3
        ON method = asked.value ->> 'method' AND taskhash = asked.value ->> 'taskHash' ORDER BY asked.key`,
      JSON.stringify(tasks),
    );
    return rows.map((row) => row['unihash'] ?? null);
  }

  /** A task hash keeps the first unihash that it was given. */
  async #add(equivalences: readonly Equivalence[]): Promise<void> {
    await this.#query(
      `INSERT OR IGNORE INTO unihashes_v3 (method, taskhash, unihash, gc_mark)
        SELECT value ->> 'method', value ->> 'taskHash', value ->> 'unihash', '' FROM json_each(?)`,
      JSON.stringify(equivalences),
    );
  }

  async #query(
    sql: string,
    ...parameters: (string | null)[]
  ): Promise<Record<string, string | undefined>[]> {
    try {
      const database = await this.#database;
      return await new Promise((resolve, reject) =>
        database.all<Record<string, string>>(sql, parameters, (error, rows) =>
          error ? reject(error) : resolve(rows),
        ),
      );
    } catch (error) {
      return fail(
        'hash-equivalence',
        `cannot use the hash equivalence database: ${messageOf(error)}`,
        {
          position: { file: this.#file },
          remedy: 'If it is damaged, move it away; some tasks will then run again.',
        },
      );
    }
  }
}
