import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../common/diagnostic.js';
import { stateDirectory, type Project } from '../project/project.js';
import type { Emit } from '../run/events.js';

const RETRY_MS = 100;

/**
 * Waits until no other command is changing the build directory, and gives the function that lets
 * the next one in. SQLite holds the lock, because the kernel releases its locks when a process is
 * killed and Node has none of its own.
 */
export async function lockBuildDirectory(
  project: Project,
  emit: Emit,
  signal?: AbortSignal,
): Promise<() => Promise<void>> {
  const { Database } = (await import('sqlite3')).default;
  const file = path.join(stateDirectory(project), 'lock');
  const database = await new Promise<InstanceType<typeof Database>>((resolve, reject) => {
    const opened = new Database(file, (error) => (error ? reject(error) : resolve(opened)));
  });
  const release = (): Promise<void> => new Promise((resolve) => database.close(() => resolve()));
  const execute = (sql: string): Promise<Error | null> =>
    new Promise((resolve) => database.exec(sql, resolve));
  try {
    database.configure('busyTimeout', 0);
    for (let attempt = 0; ; attempt += 1) {
      const error = await execute('PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
      if (!error) return release;
      // The file holds nothing, so whatever has got into it can go.
      if (attempt === 0 && ['SQLITE_NOTADB', 'SQLITE_CORRUPT'].includes(errorCode(error) ?? ''))
        fs.truncateSync(file);
      else if (errorCode(error) !== 'SQLITE_BUSY') throw error;
      const message = `waiting for another build in ${project.buildDirectory} to finish`;
      if (attempt === 1)
        emit({
          type: 'message',
          level: 'note',
          diagnostic: { code: 'build-directory-busy', message },
        });
      await sleep(RETRY_MS * (1 + Math.random()), undefined, { signal });
    }
  } catch (error) {
    await release();
    throw error;
  }
}
