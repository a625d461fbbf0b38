// Locks between processes. Node has no file locks, so these are SQLite's, on an empty database.
// The kernel releases them when the holder ends, even by SIGKILL.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from 'sqlite3';
import { errorCode } from './diagnostic.js';

const RETRY_MS = 25;

const STATEMENTS = {
  shared: 'BEGIN; SELECT count(*) FROM sqlite_master',
  exclusive: 'PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE',
};

export type LockMode = keyof typeof STATEMENTS;

/** Releases a lock. It never fails, and may be called again. */
export type Unlock = () => Promise<void>;

export interface LockOptions {
  /** The default is `exclusive`. */
  readonly mode?: LockMode;
  /** Ends the wait with an AbortError. A lock that is free is taken even after an abort. */
  readonly signal?: AbortSignal;
  /** Called once, if the lock is still busy after `noteAfterMs`. */
  readonly onWait?: () => void;
  readonly noteAfterMs?: number;
  /**
   * For an exclusive lock: how long each attempt keeps new shared holders out while it waits for
   * the present ones. Without this, shared holders that overlap could keep it waiting for ever.
   */
  readonly priorityMs?: number;
}

/** Waits for the lock on `file`, which is created if need be and must not be deleted. */
export async function lockFile(file: string, options: LockOptions = {}): Promise<Unlock> {
  const { mode = 'exclusive', signal, onWait, noteAfterMs = 0, priorityMs = 0 } = options;
  let noteAt = Date.now() + noteAfterMs;
  for (;;) {
    const unlock = await tryLock(file, `PRAGMA busy_timeout = ${priorityMs}; ${STATEMENTS[mode]}`);
    if (unlock) return unlock;
    if (Date.now() >= noteAt) {
      onWait?.();
      noteAt = Infinity;
    }
    // An exclusive waiter pauses for longer, so that shared ones get in between its attempts. The
    // random part stops two waiters from colliding every time.
    const pauseMs = mode === 'shared' ? RETRY_MS : 4 * RETRY_MS * (1 + Math.random());
    await sleep(pauseMs, undefined, { signal });
  }
}

/** Gives undefined if it is worth trying again. */
async function tryLock(file: string, statements: string): Promise<Unlock | undefined> {
  const database = await openDatabase(file);
  let closing: Promise<void> | undefined;
  const unlock: Unlock = () =>
    (closing ??= new Promise((resolve) => database.close(() => resolve())));
  const error = await new Promise<Error | null>((resolve) => database.exec(statements, resolve));
  if (!error) return unlock;
  await unlock();
  const code = errorCode(error);
  // Nobody can hold a file that is not a database, and it has no content to lose.
  if (code === 'SQLITE_NOTADB' || code === 'SQLITE_CORRUPT') fs.truncateSync(file);
  else if (code !== 'SQLITE_BUSY') throw error;
  return undefined;
}

async function openDatabase(file: string): Promise<Database> {
  // Imported late, because a build with nothing to do takes no lock.
  const sqlite3 = (await import('sqlite3')).default;
  return new Promise((resolve, reject) => {
    const opened = new sqlite3.Database(file, (error) => (error ? reject(error) : resolve(opened)));
  });
}
