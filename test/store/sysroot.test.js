import fs from 'node:fs';
import test from 'ava';
import { syncSysroot } from '../../dist/store/sysroot.js';
import { emptyDirectory, removeTree } from '../../dist/store/trees.js';
import { dropRoot, readTree, workspace, writeAwkwardTree, writeTree } from './rig.js';

dropRoot(test);

function rig(t) {
  const at = workspace(t);
  return {
    at,
    part: (name, files, key = '1') => ({
      name,
      key,
      directory: writeTree(at(`${name}-${key}`), files),
    }),
    sync: (mode, ...parts) => syncSysroot(at('sysroot'), at('state.json'), parts, mode),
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

test('a part whose key is unchanged is not read again', async (t) => {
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
      writeTree(at(), { 'state.json': '{"version":1,"parts":[null]', 'sysroot/usr/stray': 'x' }),
  ]) {
    await mishap();
    await sync('add', a);
    t.deepEqual(held(), { 'usr/file': 'a' });
  }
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
