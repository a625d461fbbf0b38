import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import test from 'ava';
import { SysrootWriter } from '../../dist/store/sysroot.js';
import { emptyDirectory, removeTree } from '../../dist/store/trees.js';
import { dropRoot, readTree, workspace, writeAwkwardTree, writeTree } from './rig.js';

dropRoot(test);

const CLOCK_TICK_MS = 12;

function rig(t) {
  const at = workspace(t);
  const writer = new SysrootWriter();
  return {
    at,
    part: (name, files, key = '1') => ({
      name,
      key,
      directory: writeTree(at(`${name}-${key}`), files),
    }),
    sync: (mode, ...parts) => writer.sync(at('sysroot'), parts, mode),
    held: () => readTree(at('sysroot')),
  };
}

test('parts are merged by hard links', async (t) => {
  const { at, part, sync, held } = rig(t);
  const awkward = { name: 'a', key: '1', directory: writeAwkwardTree(at('a')) };
  await sync(
    'exact',
    awkward,
    part('b', { 'locked/more': 'b', 'bin/twin': 'tool' }),
    part('empty', {}),
  );
  t.deepEqual(held(), { ...readTree(at('a')), 'locked/more': 'b' });
  t.is(fs.statSync(at('sysroot/large')).ino, fs.statSync(at('a/large')).ino);
});

test('exact drops parts and files, and keeps the inode and what is shared', async (t) => {
  const { at, part, sync, held } = rig(t);
  await sync(
    'exact',
    part('a', { 'a/file': 'a', shared: 's' }),
    part('b', { old: 'b', lib: { link: 'a' }, shared: 's' }),
  );
  const { ino } = fs.statSync(at('sysroot'));
  await sync('exact', part('b', { 'lib/new': 'b', shared: 's' }, '2'));
  t.deepEqual(held(), { 'lib/new': 'b', shared: 's' });
  await sync('exact');
  t.deepEqual([fs.readdirSync(at('sysroot')), fs.statSync(at('sysroot')).ino], [[], ino]);
});

test('add keeps other parts, even when calls overlap or a part has changed', async (t) => {
  const { part, sync, held } = rig(t);
  const [a, b] = [part('a', { 'usr/a': 'a' }), part('b', { 'usr/b': 'b' })];
  await Promise.all([sync('add', a), sync('add', b), sync('add')]);
  t.deepEqual(held(), { 'usr/a': 'a', 'usr/b': 'b' });
  await sync('add', part('b', { 'usr/c': 'c' }, '2'));
  t.deepEqual(held(), { 'usr/a': 'a', 'usr/c': 'c' });
  await sync('exact', a);
  t.deepEqual(held(), { 'usr/a': 'a' });
});

test('a part whose key is unchanged is not read again in the same build', async (t) => {
  const { part, sync, held } = rig(t);
  const a = part('a', { file: 'a' });
  await sync('exact', a);
  await removeTree(a.directory);
  await sync('exact', a);
  t.deepEqual(held(), { file: 'a' });
});

test('a deleted target or a damaged state is made good', async (t) => {
  const { at, part, sync, held } = rig(t);
  const a = part('a', { 'usr/file': 'a' });
  await sync('exact', a);
  for (const mishap of [
    () => removeTree(at('sysroot')),
    () => emptyDirectory(at('sysroot')),
    () =>
      writeTree(at(), { '.sysroot.json': '{"version":2,"parts":[null]}', 'sysroot/stray': 'x' }),
  ]) {
    await mishap();
    await sync('add', a);
    t.deepEqual(held(), { 'usr/file': 'a' });
  }
});

const HEADERS = { 'usr/a/one.h': 'one', 'usr/a/two.h': 'two', 'usr/b/link': { link: '../a' } };
const USERS = ['first', 'second', 'third'];

/** A build has a writer of its own. */
async function build(at, ...parts) {
  const writer = new SysrootWriter();
  await Promise.all(USERS.map((user) => writer.sync(at(user), parts, 'exact')));
}

function overwriteKeepingTimes(file, text, scratch) {
  execFileSync('touch', ['-r', file, scratch]);
  fs.writeFileSync(file, text);
  execFileSync('touch', ['-r', scratch, file]);
}

const MISHAPS = {
  'a deleted file': (top) => fs.rmSync(`${top}/usr/a/one.h`),
  'a deleted folder': (top) => fs.rmSync(`${top}/usr/a`, { recursive: true }),
  'a stray file': (top) => fs.writeFileSync(`${top}/usr/b/stray`, ''),
  'a replaced file': (top) => fs.renameSync(`${top}/usr/a/two.h`, `${top}/usr/a/one.h`),
  'an edited file': (top) => overwriteKeepingTimes(`${top}/usr/a/one.h`, 'ONE', `${top}.times`),
  'a changed mode': (top) => fs.chmodSync(`${top}/usr/a/one.h`, 0o700),
  'a redirected link': (top) => {
    fs.rmSync(`${top}/usr/b/link`);
    fs.symlinkSync('elsewhere', `${top}/usr/b/link`);
  },
  'a link in place of a folder': (top) => {
    fs.renameSync(`${top}/usr/a`, `${top}.moved`);
    fs.symlinkSync(`${top}.moved`, `${top}/usr/a`);
  },
};

for (const [name, mishap] of Object.entries(MISHAPS)) {
  test(`the next build mends ${name}, in any user's sysroot`, async (t) => {
    for (const [user, next] of [
      ['first', 'same'],
      ['third', 'same'],
      ['third', 'changed'],
    ]) {
      const { at, part } = rig(t);
      await build(at, part('a', HEADERS));
      // The users keep the files of the first version, which the part no longer shares.
      const rebuilt = part('a', HEADERS, '2');
      await build(at, rebuilt);
      await setTimeout(CLOCK_TICK_MS);
      mishap(at(user));
      const wanted = next === 'same' ? HEADERS : { ...HEADERS, 'usr/a/two.h': 'new' };
      const last = next === 'same' ? rebuilt : part('a', wanted, '3');
      await build(at, last);
      for (const each of USERS) {
        t.deepEqual(readTree(at(each)), wanted, `${each}, after a mishap in ${user}`);
        const modeIn = (top) => fs.statSync(`${top}/usr/a/one.h`).mode;
        t.is(modeIn(at(each)), modeIn(last.directory));
      }
    }
  });
}

test.serial('after one file has changed, only the first user has all files examined', async (t) => {
  const { at, part } = rig(t);
  const files = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`usr/${n}.h`, `${n}`]));
  await build(at, part('a', files));
  const changed = part('a', { ...files, 'usr/7.h': 'new' }, '2');
  const { ino } = fs.statSync(at('third/usr/8.h'));

  const examined = new Set();
  const { lstatSync } = fs;
  t.teardown(() => (fs.lstatSync = lstatSync));
  fs.lstatSync = (file, options) => examined.add(String(file)) && lstatSync(file, options);
  await build(at, changed);
  const counts = USERS.map(
    (user) => [...examined].filter((file) => file.startsWith(at(user))).length,
  );
  t.is(counts.filter((count) => count > 5).length, 1, `${counts}`);
  for (const user of USERS) t.deepEqual(readTree(at(user)), { ...files, 'usr/7.h': 'new' });
  t.is(fs.statSync(at('third/usr/8.h')).ino, ino);
});

for (const mode of ['exact', 'add']) {
  test(`${mode}: a conflict names both parts and changes nothing`, async (t) => {
    const { at, part, sync, held } = rig(t);
    fs.mkdirSync(at('outside'));
    const files = { 'usr/x.h': 'one', lib: { link: at('outside') } };
    const first = part('first', files);
    await sync(mode, first);
    for (const [key, rival, path] of [
      ['1', { 'usr/x.h': 'two' }, '/usr/x.h'],
      ['2', { 'lib/file': 'x' }, '/lib'],
    ]) {
      const error = await t.throwsAsync(
        sync(mode, ...(mode === 'exact' ? [first] : []), part('second', rival, key)),
      );
      t.is(error.message, `first and second install different files as ${path}`);
      t.deepEqual([held(), fs.readdirSync(at('outside'))], [files, []]);
    }
  });
}

(fs.existsSync('/dev/shm') ? test : test.skip)(
  'parts on another file system are copied',
  async (t) => {
    const { at, sync, held } = rig(t);
    const directory = writeAwkwardTree(workspace(t, '/dev/shm')('part'));
    await sync('exact', { name: 'a', key: '1', directory });
    t.deepEqual(held(), readTree(directory));
    fs.chmodSync(`${directory}/large`, 0o755);
    await sync('exact', { name: 'a', key: '2', directory });
    t.is(fs.statSync(at('sysroot/large')).mode & 0o777, 0o755);
  },
);
