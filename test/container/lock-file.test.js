import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { LockFile } from '../../dist/container/lock-file.js';
import { diagnosticFrom, folder } from './rig.js';

const digest = (digit) => `sha256:${digit.repeat(64)}`;
const PIN = { digest: digest('a'), platform: 'linux/amd64' };
const lockPath = (t, text) =>
  path.join(folder(t, text === undefined ? {} : { 'bakebox.lock': text }), 'bakebox.lock');

test('is created by the first pin, and read back', async (t) => {
  const file = lockPath(t);
  const lock = await LockFile.open(file);
  await lock.pinRevisions(new Map());
  t.false(fs.existsSync(file));
  await Promise.all([
    lock.pinImage('default', PIN),
    lock.pinRevisions(
      new Map([
        ['git://b', '2'],
        ['__proto__', '1'],
      ]),
    ),
  ]);
  const again = await LockFile.open(file);
  t.deepEqual(again.image('default'), PIN);
  t.deepEqual(
    ['git://b', '__proto__', 'constructor'].map((key) => again.revision(key)),
    ['2', '1', undefined],
  );
  t.is(JSON.parse(fs.readFileSync(file, 'utf8')).version, 1);
});

test('is left alone when nothing changes', async (t) => {
  const text = `# A comment\nversion: 1\nimages:\n  default: ${JSON.stringify(PIN)}\nrevisions: { a: b }\n`;
  const file = lockPath(t, text);
  const lock = await LockFile.open(file);
  await lock.pinImage('default', PIN);
  await lock.pinRevisions({ a: 'b' });
  t.is(fs.readFileSync(file, 'utf8'), text);
  t.is(lock.imagePosition('default').line, 4);
});

test("keeps another command's pins", async (t) => {
  const file = lockPath(t);
  const [first, second] = [await LockFile.open(file), await LockFile.open(file)];
  await first.pinRevisions({ a: '1' });
  await second.pinRevisions({ b: '2' });
  t.deepEqual(JSON.parse(fs.readFileSync(file, 'utf8')).revisions, { a: '1', b: '2' });
});

test('names Dockerfiles relative to itself', async (t) => {
  const file = lockPath(t);
  const names = ['tools/Dockerfile', '../layer/Dockerfile'].map((name) =>
    path.join(path.dirname(file), name),
  );
  const lock = await LockFile.open(file);
  for (const name of names) await lock.pinImage(name, PIN);
  t.deepEqual(Object.keys(JSON.parse(fs.readFileSync(file, 'utf8')).images), [
    '../layer/Dockerfile',
    './tools/Dockerfile',
  ]);
  t.deepEqual(lock.imageNames().sort(), names.sort());
});

test('when frozen, refuses any change', async (t) => {
  const text = 'version: 1\nrevisions: { a: "1" }\n';
  const file = lockPath(t, text);
  const lock = await LockFile.open(file, { frozen: true });
  await lock.pinRevisions({ a: '1' });
  const changes = [
    () => lock.pinRevisions({ a: '2' }),
    () => lock.pinRevisions({ b: '1' }),
    () => lock.pinImage('x', PIN),
  ];
  for (const change of changes) t.is((await diagnosticFrom(t, change())).code, 'lock-frozen');
  t.is(fs.readFileSync(file, 'utf8'), text);
  t.is(lock.revision('a'), '1');
});

const ownFormat = (pin) =>
  `${JSON.stringify({ version: 1, images: { 'a/b': pin }, revisions: {} }, null, 2)}\n`;

for (const [title, text, code, line, message] of [
  ['a newer version', '\nversion: 2\nfuture: true\n', 'lock-too-new', 2, /version 2/u],
  ['no version', 'images: {}\n', 'lock-invalid', 1, /'version'/u],
  ['a list', '- 1\n', 'lock-invalid', 1, /must be object/u],
  ['an unknown key', 'version: 1\nimage: {}\n', 'lock-invalid', 2, /unknown key 'image'/u],
  [
    'a short digest',
    ownFormat({ ...PIN, digest: 'sha256:1' }),
    'lock-invalid',
    5,
    /64 hexadecimal/u,
  ],
  ['a pin that is null', ownFormat(null), 'lock-invalid', 4, /must be object/u],
  [
    'a revision that is a number',
    'version: 1\nrevisions:\n  a: 12\n',
    'lock-invalid',
    3,
    /must be string/u,
  ],
  ['broken syntax', 'version: 1\nimages: }\n', 'lock-invalid', 2, /./u],
  ['an alias', 'version: 1\nimages: *x\n', 'lock-invalid', 2, /alias/u],
  [
    'a merge conflict',
    'version: 1\n<<<<<<< ours\n=======\n>>>>>>> theirs\n',
    'lock-invalid',
    2,
    /merge conflict/u,
  ],
]) {
  test(`reports ${title} at its line, and keeps the file`, async (t) => {
    const file = lockPath(t, text);
    const diagnostic = await diagnosticFrom(t, LockFile.open(file));
    t.like(diagnostic, { code, position: { file, line } });
    t.regex(diagnostic.message, message);
    t.truthy(diagnostic.remedy);
    t.is(fs.readFileSync(file, 'utf8'), text);
  });
}
