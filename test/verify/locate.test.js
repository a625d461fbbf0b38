import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { inContent, locate } from '../../dist/tools/verify/locate.js';
import { listTree } from '../../dist/tools/verify/listing.js';
import { programTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const compare = (a, b) => inContent(Buffer.from(a), Buffer.from(b));
const places = (findings) => findings.map(({ within, what }) => [...within, what].join(', '));

test('text differs at a line, and other bytes at an offset', async (t) => {
  t.deepEqual(await compare('a\nb\nc\nd\n', 'a\nB\nc\nD\n'), [
    { within: [], what: 'line 2', line: 2, offset: 2, diff: ['- b', '+ B'] },
  ]);
  t.deepEqual((await compare('a\nc\n', 'a\nb\nc\n'))[0].diff, ['+ b']);
  t.deepEqual((await compare('', 'a'))[0].diff, ['+ a']);
  t.regex((await compare(`${'x'.repeat(999)}1`, `${'x'.repeat(999)}2`))[0].diff[1], /^\+ …x{80}2$/);
  t.like(await compare('\0abc', '\0abd'), [{ offset: 3, line: undefined }]);
  t.like(await compare('\0a', '\0ab'), [{ offset: 2 }]);
  t.deepEqual(await compare('same', 'same'), []);
});

test('a damaged archive or program is compared as bytes', async (t) => {
  for (const start of [
    '\x7fELF\x02\x01',
    '!<arch>\n\0',
    '\x1f\x8b\0',
    `${'\0'.repeat(257)}ustar`,
  ]) {
    const [a, b] = ['1', '2'].map((last) => Buffer.from(start + last, 'latin1'));
    t.like(await inContent(a, b), [{ within: [], offset: start.length }]);
  }
});

programTest('tar')(
  'in an archive it is the member, what is recorded of it, or the order',
  async (t) => {
    const rig = new Rig(t, { a: 'a\n', b: 'b\n' });
    const pack = (...args) =>
      execFileSync(
        'tar',
        ['-c', '--mtime=@0', '--numeric-owner', '--owner=0', '--group=0', ...args],
        { cwd: rig.root },
      );
    const plain = pack('a', 'b');
    const against = async (other) => places(await inContent(plain, other));
    t.deepEqual(await against(pack('b', 'a')), [
      'order: tar member 1: a in the first build, b in the second',
    ]);
    t.deepEqual(await against(pack('a')), ['tar member b, only in the first build']);
    t.is(
      (await against(pack('--owner=7', 'a', 'b')))[0],
      'tar member a, owner: 0:0 in the first build, 7:0 in the second',
    );
    rig.write({ b: 'b\nmore\n' });
    t.deepEqual(places(await inContent(gzipSync(plain), gzipSync(pack('a', 'b')))), [
      'gzip content, tar member b, line 2',
    ]);
  },
);

test('a path may differ in its type, mode or target, under any name', async (t) => {
  const rig = new Rig(t, { 'one/mode': '', 'two/mode': '', 'one/type': '', 'two/type/inner': '' });
  const modes = { one: 0o644, two: 0o755 };
  const [one, two] = ['one', 'two'].map((side) => {
    fs.chmodSync(rig.path(`${side}/mode`), modes[side]);
    fs.symlinkSync(side, Buffer.from(`${rig.path(side)}/\xff`, 'latin1'));
    return listTree(rig.path(side));
  });
  const found = await Promise.all(
    [...two.keys()].map((name) => locate(one.get(name), two.get(name))),
  );
  t.deepEqual(places(found.flat()), [
    'mode: 644 in the first build, 755 in the second',
    'type: file in the first build, directory in the second',
    'only in the second build',
    'link target: one in the first build, two in the second',
  ]);
});
