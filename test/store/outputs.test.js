import { randomBytes } from 'node:crypto';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import test from 'ava';
import { sha256 } from '../../dist/common/hash.js';
import { CHUNK_BYTES, encode } from '../../dist/store/manifest.js';
import { Objects } from '../../dist/store/objects.js';
import { OutputStore } from '../../dist/store/outputs.js';
import { describeTree, dropRoot, readTree, workspace, writeAwkwardTree, writeTree } from './rig.js';

dropRoot(test);

async function rig(t) {
  const at = workspace(t);
  const store = await OutputStore.open(at('cache'), (warning) => t.fail(warning.message));
  t.teardown(() => store.close());
  const objects = at('cache/outputs/v1/objects');
  return {
    at,
    store,
    objects,
    save: (name, ...directories) =>
      store.save(sha256(name), directories, { recipe: 'demo', task: 'do_install' }),
    storedBytes: () => Object.values(readTree(objects)).join('').length,
  };
}

test('a restored tree is the saved one, in the same directory inode', async (t) => {
  const { at, store, save } = await rig(t);
  const record = await save('a', writeAwkwardTree(at('source é')), at('missing'));
  t.deepEqual(await store.lookUp([sha256('other'), sha256('a')]), new Map([[sha256('a'), record]]));
  writeTree(writeAwkwardTree(at('target')), { stale: 'x' });
  const { ino } = fs.statSync(at('target'));
  await store.restore(record, [at('target'), at('second')]);
  t.deepEqual(describeTree(at('target')), describeTree(at('source é')));
  t.deepEqual([fs.statSync(at('target')).ino, fs.readdirSync(at('second'))], [ino, []]);
  t.deepEqual(
    ['source é', 'target'].map((tree) => fs.statSync(at(tree, 'large')).nlink),
    [1, 1],
  );
});

test('files and directories that their owner cannot read are saved', async (t) => {
  const { at, store, save } = await rig(t);
  writeTree(at('source'), { 'shut/sudo': 'secret' });
  fs.chmodSync(at('source/shut/sudo'), 0o111);
  fs.chmodSync(at('source/shut'), 0);
  await store.restore(await save('a', at('source')), [at('target')]);
  for (const tree of ['source', 'target']) {
    for (const [name, mode] of [
      ['shut', 0],
      ['shut/sudo', 0o111],
    ]) {
      t.is(fs.statSync(at(tree, name)).mode & 0o777, mode);
      fs.chmodSync(at(tree, name), 0o700);
    }
    t.deepEqual(readTree(at(tree)), { 'shut/sudo': 'secret' });
  }
});

test('large files are stored once, and their zeros not at all', async (t) => {
  const { at, store, save, storedBytes } = await rig(t);
  const image = Buffer.concat([
    Buffer.alloc(CHUNK_BYTES),
    randomBytes(CHUNK_BYTES),
    Buffer.alloc(CHUNK_BYTES + 5),
  ]);
  await save('a', writeTree(at('a'), { image }));
  const record = await save('b', writeTree(at('b'), { 'other/name': image }));
  t.is(record.size, image.length);
  t.true(storedBytes() < CHUNK_BYTES + 2000);
  await store.restore(record, [at('target')]);
  t.true(fs.readFileSync(at('target/other/name')).equals(image));
});

test('similar trees of small files share most of their storage', async (t) => {
  const { at, store, save, storedBytes } = await rig(t);
  const files = Object.fromEntries(
    Array.from({ length: 1500 }, (_, index) => [`f${index}`, `${index >> 1}`.padEnd(300)]),
  );
  await save('a', writeTree(at('source'), files));
  const first = storedBytes();
  t.true(first < 1500 * 300);
  const record = await save('b', writeTree(at('source'), { added: 'x' }));
  t.true(storedBytes() < first * 1.6);
  await store.restore(record, [at('target')]);
  t.deepEqual(readTree(at('target')), { ...files, added: 'x' });
});

test('the digest follows what is kept and nothing else', async (t) => {
  const { at, save } = await rig(t);
  let count = 0;
  async function digestAfter(change) {
    const root = writeTree(at(`${count}`), count++ % 2 ? { a: 'x', b: 'x' } : { b: 'x', a: 'x' });
    change(root);
    return (await save('key', root)).digest;
  }
  const plain = await digestAfter(() => {});
  t.is(await digestAfter((root) => fs.utimesSync(`${root}/a`, 1, 1)), plain);
  t.is(await digestAfter((root) => fs.linkSync(`${root}/a`, at('outside'))), plain);
  const digests = [plain];
  for (const change of [
    (root) => fs.writeFileSync(`${root}/a`, 'y'),
    (root) => fs.chmodSync(`${root}/a`, 0o755),
    (root) => fs.renameSync(`${root}/b`, `${root}/c`),
    (root) => fs.mkdirSync(`${root}/c`),
    (root) => [fs.unlinkSync(`${root}/b`), fs.linkSync(`${root}/a`, `${root}/b`)],
    (root) => [fs.unlinkSync(`${root}/b`), fs.symlinkSync('x', `${root}/b`)],
  ])
    digests.push(await digestAfter(change));
  t.is(new Set(digests).size, 7);
});

test('a directory inside another is part of it', async (t) => {
  const { at, store, save } = await rig(t);
  const record = await save(
    'a',
    at('source/inner'),
    writeTree(at('source'), { 'inner/file': 'x' }),
  );
  await store.restore(record, [at('target/inner'), at('target')]);
  t.deepEqual(readTree(at('target')), { 'inner/file': 'x' });
});

const damages = {
  missing: (file) => fs.unlinkSync(file),
  truncated: (file) => fs.truncateSync(file, 1),
  altered: (file) => fs.writeFileSync(file, fs.readFileSync(file).fill(1, 0, 1)),
};
for (const [name, damage] of Object.entries(damages)) {
  test(`any ${name} object is noticed, and the next save repairs it`, async (t) => {
    const { at, store, save, objects } = await rig(t);
    const record = await save('a', writeAwkwardTree(at('source')));
    for (const object of Object.keys(readTree(objects))) {
      damage(`${objects}/${object}`);
      t.is(
        (await t.throwsAsync(store.restore(record, [at('target')]))).diagnostic.code,
        'cache-damaged',
      );
      t.deepEqual([fs.readdirSync(at('target')), (await store.lookUp([record.key])).size], [[], 0]);
      await store.restore(await save('a', at('source')), [at('target')]);
      t.deepEqual(describeTree(at('target')), describeTree(at('source')));
    }
  });
}

test('a forged entry reaches nothing outside its directory', async (t) => {
  const { at, store, save, objects: directory } = await rig(t);
  const record = await save('a', at('missing'));
  const outside = writeTree(at('outside'), { file: 'mine' });
  const before = describeTree(outside);
  const objects = new Objects(directory);
  const escaped = (character) => `\\u0${character.charCodeAt(0).toString(16)}`;
  const file = (path) => ['packed', path, 0o777, 0, 0];
  for (const entries of [
    [file('0/../outside/new')],
    [file(`${outside}/new`)],
    [file('0/\u012e\u012e\u012foutside\u012fnew\u00ff')],
    [['directory', '0/..', 0o777]],
    [['symlink', '0/link', outside], file('0/link/new')],
    [['symlink', '0/link', `${outside}/file`], file('0/link')],
    [
      ['symlink', '0/link', outside],
      ['directory', '0/link', 0o777],
    ],
    [
      ['symlink', '0/link', outside],
      ['hardlink', '0/alias', '0/link/file'],
    ],
    [
      ['symlink', '0/link', `${outside}/file`],
      ['hardlink', '0/alias', '0/link'],
    ],
    [['packed', '0/long', 0o644, 10, 0]],
    [['device', '0/null']],
    [null],
  ]) {
    const page = JSON.stringify({ pack: null, entries }).replace(/[\u0100-\u01ff]/g, escaped);
    const pages = [await objects.put(Buffer.from(page, 'latin1'))];
    const digest = await objects.put(encode({ version: 1, directories: 1, pages }));
    t.is(
      (await t.throwsAsync(store.restore({ ...record, digest }, [at('target')]))).diagnostic?.code,
      'cache-damaged',
      page,
    );
    t.deepEqual(describeTree(outside), before);
  }
});

test('a save that fails leaves no entry', async (t) => {
  const { at, store, save } = await rig(t);
  execFileSync('mkfifo', [`${writeTree(at('source'), { file: 'x' })}/pipe`]);
  fs.symlinkSync(at('source'), at('link'));
  t.is((await t.throwsAsync(save('a', at('source')))).diagnostic.code, 'special-file');
  t.is((await t.throwsAsync(save('a', at('link')))).diagnostic.code, 'not-a-directory');
  t.is((await store.lookUp([sha256('a')])).size, 0);
});
