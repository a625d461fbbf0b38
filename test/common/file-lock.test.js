import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import sqlite3 from 'sqlite3';
import { lockFile } from '../../dist/common/file-lock.js';

const MODULE = new URL('../../dist/common/file-lock.js', import.meta.url).href;

function newFile(t) {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-test-'));
  t.teardown(() => fs.rmSync(directory, { recursive: true }));
  return path.join(directory, 'lock');
}

async function isFree(file, mode) {
  const unlock = await lockFile(file, { mode, signal: AbortSignal.abort() }).catch((error) => {
    if (error.name !== 'AbortError') throw error;
  });
  await unlock?.();
  return unlock !== undefined;
}

const freeModes = async (file) => ({
  shared: await isFree(file, 'shared'),
  exclusive: await isFree(file, 'exclusive'),
});

for (const mode of ['shared', 'exclusive']) {
  const whileHeld = { shared: mode === 'shared', exclusive: false };

  test(`a lock that is ${mode} holds within a process until it is released`, async (t) => {
    const file = newFile(t);
    const unlock = await lockFile(file, { mode });
    t.deepEqual(await freeModes(file), whileHeld);
    await Promise.all([unlock(), unlock()]);
    t.deepEqual(await freeModes(file), { shared: true, exclusive: true });
    t.deepEqual(fs.readdirSync(path.dirname(file)), ['lock']);
  });

  test(`another process's ${mode} lock is released when it is killed`, async (t) => {
    const file = newFile(t);
    const script = `const { lockFile } = await import('${MODULE}');
      globalThis.unlock = await lockFile(process.argv[1], { mode: '${mode}' });
      console.log('held');
      process.stdin.resume();`;
    const holder = spawn(process.execPath, ['--input-type=module', '-e', script, file]);
    t.teardown(() => holder.kill());
    await once(holder.stdout, 'data');
    t.deepEqual(await freeModes(file), whileHeld);
    let notes = 0;
    const onWait = () => {
      notes += 1;
      holder.kill('SIGKILL');
    };
    const unlock = await lockFile(file, { onWait, noteAfterMs: 150 });
    await unlock();
    t.is(notes, 1);
  });
}

test('waiters get the lock one at a time', async (t) => {
  const file = newFile(t);
  let holders = 0;
  const work = async () => {
    const unlock = await lockFile(file);
    t.is(++holders, 1);
    await fs.promises.stat(file);
    holders -= 1;
    await unlock();
  };
  await Promise.all(Array.from({ length: 6 }, work));
});

test('it excludes the build lock of earlier releases', async (t) => {
  const file = newFile(t);
  const database = new sqlite3.Database(file);
  await new Promise((done) => database.exec('PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE', done));
  t.deepEqual(await freeModes(file), { shared: false, exclusive: false });
  await new Promise((done) => database.close(done));
  t.true(await isFree(file));
});

test('a damaged lock file is emptied, and one that cannot be opened is an error', async (t) => {
  const file = newFile(t);
  fs.writeFileSync(file, 'not a database'.repeat(100));
  const unlock = await lockFile(file);
  t.false(await isFree(file));
  await unlock();
  await t.throwsAsync(lockFile(path.join(file, 'below')), { code: 'SQLITE_CANTOPEN' });
});
