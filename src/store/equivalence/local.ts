import fs from 'node:fs';
import path from 'node:path';
import sqlite3 from 'sqlite3';
import { fail, messageOf } from '../../common/diagnostic.js';
import type { Equivalences, Upstream } from './equivalences.js';

// The tables are those of BitBake's hashserv.db, which carry their format's version in their names. An sstate cache is
// of use only together with this database, so either tool must be able to read what the other wrote.
const SCHEMA = `
  PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
  CREATE TABLE IF NOT EXISTS unihashes_v3 (id INTEGER PRIMARY KEY AUTOINCREMENT, method TEXT NOT NULL, taskhash TEXT NOT NULL,
    unihash TEXT NOT NULL, gc_mark TEXT NOT NULL, UNIQUE(method, taskhash));
  CREATE TABLE IF NOT EXISTS outhashes_v2 (id INTEGER PRIMARY KEY AUTOINCREMENT, method TEXT NOT NULL, taskhash TEXT NOT NULL,
    outhash TEXT NOT NULL, created DATETIME, owner TEXT, PN TEXT, PV TEXT, PR TEXT, task TEXT, outhash_siginfo TEXT,
    UNIQUE(method, taskhash, outhash));
  CREATE INDEX IF NOT EXISTS outhash_lookup_v3 ON outhashes_v2 (method, outhash);`;
const BUSY_TIMEOUT_MS = 30_000;

/** What BB_HASHSERVE = "auto" uses. What it does not know, it asks of BB_HASHSERVE_UPSTREAM. */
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

  async lookUp(method: string, taskHashes: readonly string[]): Promise<(string | null)[]> {
    const rows = await this.#query(
      'SELECT taskhash, unihash FROM unihashes_v3 WHERE method = ? AND taskhash IN (SELECT value FROM json_each(?))',
      method,
      JSON.stringify(taskHashes),
    );
    const known = new Map(rows.map(({ taskhash, unihash }) => [taskhash, unihash]));
    const missing = taskHashes.filter((hash) => !known.has(hash));
    for (const [index, unihash] of (missing.length > 0 ? await this.#upstream?.lookUp(method, missing) ?? [] : []).entries())
      if (unihash) known.set(missing[index], await this.equate(method, missing[index] ?? '', unihash));
    return taskHashes.map((hash) => known.get(hash) ?? null);
  }

  async report(method: string, taskHash: string, outputHash: string, unihash: string): Promise<string> {
    const [earliest] = await this.#query(
      'SELECT unihash FROM outhashes_v2 JOIN unihashes_v3 USING (method, taskhash) WHERE method = ? AND ' +
        'outhash = ? ORDER BY created LIMIT 1',
      method,
      outputHash,
    );
    await this.#query('INSERT OR IGNORE INTO outhashes_v2 (method, taskhash, outhash, created) VALUES (?, ?, ?, ?)',
      method, taskHash, outputHash, new Date().toISOString().replace('Z', '000+00:00'));
    return this.equate(
      method,
      taskHash,
      earliest?.['unihash'] ?? (await this.#upstream?.findOutput(method, taskHash, outputHash)) ?? unihash,
    );
  }

  async equate(method: string, taskHash: string, unihash: string): Promise<string> {
    await this.#query(
      "INSERT OR IGNORE INTO unihashes_v3 (method, taskhash, unihash, gc_mark) VALUES (?, ?, ?, '')",
      method,
      taskHash,
      unihash,
    );
    const [row] = await this.#query('SELECT unihash FROM unihashes_v3 WHERE method = ? AND taskhash = ?', method, taskHash);
    return row?.['unihash'] ?? unihash;
  }

  async close(): Promise<void> {
    await this.#upstream?.close();
    await this.#database.then((database) => new Promise((resolve) => database.close(resolve)), () => undefined);
  }

  async #query(sql: string, ...parameters: string[]): Promise<Record<string, string | undefined>[]> {
    try {
      const database = await this.#database;
      return await new Promise((resolve, reject) =>
        database.all<Record<string, string>>(sql, parameters, (error, rows) => (error ? reject(error) : resolve(rows))));
    } catch (error) {
      return fail('hash-equivalence', `cannot use the hash equivalence database: ${messageOf(error)}`, {
        position: { file: this.#file }, remedy: 'If it is damaged, move it away; some tasks will then run again.',
      });
    }
  }
}
