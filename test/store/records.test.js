import fs from 'node:fs';
import test from 'ava';
import { Records } from '../../dist/store/records.js';
import { workspace } from './rig.js';

function rig(t) {
  const file = workspace(t)('new folder', 'records.sqlite');
  const warnings = [];
  const open = (version = 1) =>
    Records.open(file, { version, warn: (warning) => warnings.push(warning.code) });
  async function session(work, version) {
    const records = await open(version);
    return Promise.resolve(work(records)).finally(() => records.close());
  }
  return { file, warnings, open, session };
}

const many = Array.from({ length: 4500 }, (_, index) => [
  `key ${String(index).padStart(4, '0')}`,
  { index },
]);
const fill = (records) => many.forEach(([key, value]) => records.set(key, value));

test('changes are visible at once and after reopening', async (t) => {
  const { session } = rig(t);
  const keys = ['it\'s "é"', 'gone', '007', 'never'];
  const expected = [{ text: ':base64:\0\ud800' }, undefined, 0, undefined];
  await session(async (records) => {
    records.set('gone', 1);
    await records.flush();
    records.set(keys[0], expected[0]);
    records.set('007', 0);
    records.delete('gone');
    t.deepEqual(await records.getMany(keys), expected);
  });
  t.deepEqual(await session((records) => records.getMany(keys)), expected);
});

test('a value set during a flush is not lost', async (t) => {
  const { session } = rig(t);
  await session(async (records) => {
    records.set('key', 'old');
    const flushing = records.flush();
    await new Promise(setImmediate);
    records.set('key', 'new');
    await flushing;
  });
  t.deepEqual(await session((records) => records.entries()), [['key', 'new']]);
});

test('batches larger than one statement', async (t) => {
  const { session } = rig(t);
  await session(fill);
  t.deepEqual(await session((records) => records.entries()), many);
  t.deepEqual(
    await session((records) => records.getMany(many.map(([key]) => key))),
    many.map(([, value]) => value),
  );
});

test('changes reach other connections without a flush', async (t) => {
  const { session } = rig(t);
  await session((writer) =>
    session(async (reader) => {
      writer.set('key', 1);
      let value;
      while (value === undefined) [value] = await reader.getMany(['key']);
      t.is(value, 1);
    }),
  );
});

const damages = {
  overwritten: (bytes) => bytes.fill(7),
  truncated: (bytes) => bytes.subarray(0, bytes.length / 2),
  'damaged past its header': (bytes) => bytes.fill(7, 16_384),
  'holding a broken value': (bytes) =>
    Buffer.from(bytes.toString('latin1').replaceAll('{"index":9}', '{"index":9!'), 'latin1'),
};
for (const [name, damage] of Object.entries(damages)) {
  test(`a database ${name} is set aside with one warning`, async (t) => {
    const { file, session, warnings } = rig(t);
    await session(fill);
    fs.writeFileSync(file, damage(fs.readFileSync(file)));
    await session(async (records) => {
      records.set('fresh', 1);
      await Promise.all([records.getMany(many.map(([key]) => key)), records.getMany(['key 0009'])]);
    });
    t.deepEqual(await session((records) => records.entries()), [['fresh', 1]]);
    t.deepEqual(warnings, ['database-damaged']);
    t.true(fs.existsSync(`${file}.damaged`));
  });
}

test('an older format is dropped and a newer one is left alone', async (t) => {
  const { file, open, session } = rig(t);
  await session((records) => records.set('old', 1), 1);
  await session((records) => records.set('new', 2), 2);
  const before = fs.readFileSync(file);
  t.is((await t.throwsAsync(open(1))).diagnostic.code, 'newer-format');
  t.true(fs.readFileSync(file).equals(before));
  t.deepEqual(await session((records) => records.entries(), 2), [['new', 2]]);
});

test('a file that cannot be opened is a diagnostic', async (t) => {
  const { file, open } = rig(t);
  fs.mkdirSync(file, { recursive: true });
  t.like((await t.throwsAsync(open())).diagnostic, { code: 'database', position: { file } });
});
