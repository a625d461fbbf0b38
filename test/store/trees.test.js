import fs from 'node:fs';
import test from 'ava';
import { copyTree, emptyDirectory, removeTree } from '../../dist/store/trees.js';
import { describeTree, dropRoot, readTree, workspace, writeAwkwardTree, writeTree } from './rig.js';

dropRoot(test);

test('emptying keeps the inode and follows no symlink', async (t) => {
  const at = workspace(t);
  writeTree(at(), { 'kept/file': 'x', link: { link: 'kept' } });
  const { ino } = fs.statSync(writeAwkwardTree(at('tree')));
  fs.chmodSync(at('tree'), 0o500);
  for (const name of ['tree', 'link', 'new/deep']) {
    await emptyDirectory(at(name));
    t.deepEqual(fs.readdirSync(at(name)), []);
  }
  t.is(fs.statSync(at('tree')).ino, ino);
  t.deepEqual(readTree(at()), { 'kept/file': 'x' });
});

test('removing copes with shut directories, symlinks and nothing at all', async (t) => {
  const at = workspace(t);
  writeTree(at(), { 'kept/file': 'x', link: { link: 'kept' } });
  fs.chmodSync(`${writeAwkwardTree(at('tree'))}/bin`, 0);
  for (const name of ['tree', 'link/', 'missing']) await removeTree(at(name));
  t.deepEqual([fs.readdirSync(at()), fs.readdirSync(at('kept'))], [['kept'], ['file']]);
});

test.serial('a home directory is refused', async (t) => {
  const home = writeTree(workspace(t)('home'), { notes: 'x' });
  const real = process.env.HOME;
  process.env.HOME = home;
  t.teardown(() => (process.env.HOME = real));
  for (const erase of [emptyDirectory, removeTree]) {
    t.is((await t.throwsAsync(erase(home))).diagnostic.code, 'protected-directory');
  }
  t.deepEqual(readTree(home), { notes: 'x' });
});

test('a copy is faithful, separate and repeatable', async (t) => {
  const at = workspace(t);
  writeAwkwardTree(at('from'));
  for (let round = 0; round < 2; round++) {
    await copyTree(at('from'), at('new/to'));
    t.deepEqual(describeTree(at('new/to')), describeTree(at('from')));
  }
  t.is(fs.statSync(at('from/large')).nlink, 1);
});

test('a copy merges, and writes through no link', async (t) => {
  const at = workspace(t);
  const files = { soft: 'new', hard: 'new' };
  writeTree(at('outside'), { file: 'old' });
  writeTree(at('to'), {
    mine: 'x',
    soft: { link: '../outside/file' },
  });
  fs.linkSync(at('outside/file'), at('to/hard'));
  await copyTree(writeTree(at('from'), files), at('to'));
  t.deepEqual(
    [readTree(at('to')), readTree(at('outside'))],
    [{ ...files, mine: 'x' }, { file: 'old' }],
  );
});

test('a copy replaces no directory and never enters itself', async (t) => {
  const at = workspace(t);
  writeTree(at(), { 'from/name': 'x', 'to/name/mine': 'y' });
  t.is(
    (await t.throwsAsync(copyTree(at('from'), at('to')))).diagnostic.code,
    'directory-in-the-way',
  );
  t.is(
    (await t.throwsAsync(copyTree(at('from'), at('from/inner')))).diagnostic.code,
    'copy-into-itself',
  );
  t.deepEqual(readTree(at()), { 'from/name': 'x', 'to/name/mine': 'y' });
});
