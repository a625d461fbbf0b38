import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import { Comparison } from '../../dist/explain/comparison.js';
import { Journal } from '../../dist/explain/journal.js';
import { readSigdata } from '../../dist/explain/sigdata.js';
import { SigdataSearch, treeAround } from '../../dist/explain/sigdata-search.js';
import { sweepIfDue } from '../../dist/explain/sweep.js';
import { causeLines, reasonText } from '../../dist/explain/wording.js';
import { SignatureInputStore } from '../../dist/metadata/signature-inputs/store.js';

const DAY_MS = 24 * 60 * 60 * 1000;

function scratch(t) {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-test-'));
  t.teardown(() => fs.rmSync(directory, { recursive: true }));
  return directory;
}

/**
 * Makes signatures whose one variable, V, has the given value, and explains the difference between
 * two of them.
 */
function graph() {
  const all = new Map();
  let count = 0;
  const sign = (label, value, upstream = [], more = {}) => {
    const id = `${count++}`;
    const dependencies = Object.fromEntries(
      upstream.map((each) => [each.label, { hash: each.id, id: each.id }]),
    );
    const signatureInputs = () =>
      new Map([
        ['do_x', { value: '', needs: ['V'] }],
        ['V', { value, needs: [] }],
      ]);
    all.set(id, {
      id,
      label,
      task: 'do_x',
      taskHash: id,
      baseHash: value,
      dependencies,
      files: () => [],
      signatureInputs,
      ...more,
    });
    return all.get(id);
  };
  const explain = async (before, after, options) => {
    const causes = await new Comparison({
      follow: async (_, { id }) => all.get(id),
      ...options,
    }).causes(before, after);
    return reasonText(causes, { task: after.label, root: '/' });
  };
  return { all, sign, explain };
}

test('a change is followed up a chain of any length, and named once', async (t) => {
  const { sign, explain } = graph();
  const chain = (value) => {
    let pair = [sign('root:do_x', value)];
    for (let at = 0; at < 1000; at += 1)
      pair = (at < 50 ? ['a', 'b'] : ['a']).map((name) => sign(`${name}${at}:do_x`, '', pair));
    return pair[0];
  };
  t.is(await explain(chain('1'), chain('2')), 'V changed from "1" to "2", in root:do_x');
});

test('a dependency with the same output is no cause, but what it brings into the sysroot may be', async (t) => {
  const { sign, explain } = graph();
  const app = (version) => {
    const base = sign('base:do_x', `base ${version}`, [], { output: version, stages: 'target' });
    const tool = sign('tool:do_x', `tool ${version}`, [], { output: version, stages: 'native' });
    return sign('app:do_x', '', [
      sign('lib:do_x', `lib ${version}`, [base, tool], { output: 'same', stages: 'target' }),
    ]);
  };
  t.is(
    await explain(app('1'), app('2'), { byOutput: true }),
    'V changed from "base 1" to "base 2", in base:do_x',
  );
  t.regex(await explain(app('1'), app('2')), /"lib 2".*"base 2".*"tool 2"/);
});

test('what is not on record is said to be so, and images and taints are named', async (t) => {
  const { all, sign, explain } = graph();
  const gone = sign('lib:do_x', '1');
  const [before, after] = [
    sign('app:do_x', '', [gone]),
    sign('app:do_x', '', [sign('lib:do_x', '2')]),
  ];
  gone.signatureInputs = () => undefined;
  t.regex(
    await explain(before, after),
    /^lib:do_x's code or variables changed, and the earlier ones are not on record/,
  );
  all.delete(gone.id);
  t.is(await explain(before, after), 'dependency lib:do_x changed');
  const image = (identity) => ({ image: { name: 'default', identity } });
  t.is(
    await explain(
      sign('a:do_x', '', [], image('one')),
      sign('a:do_x', '', [], { ...image('two'), taint: 'nostamp:1' }),
    ),
    'the image changed from default (one) to default (two); it is [nostamp], so it always runs',
  );
});

test('a long value is cut down to where it differs, and is given whole in the details', (t) => {
  const value = (middle) => `${'left '.repeat(50)}${middle}${' right'.repeat(50)}`;
  const cause = {
    kind: 'variable',
    name: 'V',
    before: value('old'),
    after: value('new'),
    task: 'a:do_x',
  };
  const [text, before] = causeLines(cause, { task: 'a:do_x', root: '/' });
  t.regex(text, /^V changed from "…(left ){6}old( right){5}…" to "…(left ){6}new( right){5}…"$/);
  t.is(before, `    before: ${value('old')}`);
});

const PICKLE = `import json, pickle, sys
data = json.loads(sys.argv[2])
data['taskdeps'] = set(data['taskdeps'])
data['gendeps'] = {name: set(needs) for name, needs in data['gendeps'].items()}
data['file_checksum_values'] = [tuple(each) for each in data['file_checksum_values']]
pickle.dump(data, open(sys.argv[1], 'wb'), -1)`;

test('files in the form of BitBake 1.46 are read, and followed through an sstate tree', async (t) => {
  const top = scratch(t);
  const write = (digit, recipe, varvals, runtaskhashes = {}) => {
    const hash = digit.repeat(64);
    const file = path.join(
      top,
      digit + digit,
      digit + digit,
      `sstate:${recipe}::1:r0::3:${hash}_work.tgz.siginfo`,
    );
    const data = {
      task: 'do_work',
      basehash: JSON.stringify(varvals),
      taskhash: hash,
      varvals: { do_work: 'make\n', ...varvals },
      taskdeps: Object.keys(varvals),
      gendeps: { V: [] },
      runtaskhashes,
      file_checksum_values: [['a.patch', recipe]],
    };
    fs.mkdirSync(path.dirname(file), { recursive: true });
    execFileSync('python3', ['-c', PICKLE, file, JSON.stringify(data)]);
    return file;
  };
  write('1', 'lib', { V: null, F: 'x\nFEATURES{a} = Unset' });
  write('2', 'lib', { V: 'https://me:secret@host/', F: 'x\nFEATURES{a} = Set' });
  const files = [
    ['3', '1'],
    ['4', '2'],
  ].map(([own, lib]) =>
    write(own, 'app', {}, { [`lib/lib_${lib}.0.bb:do_work:virtual:native`]: lib.repeat(64) }),
  );
  const search = new SigdataSearch([treeAround(files[0])]);
  const follow = (label, { hash }) => readSigdata(search.find(hash).get(hash), label);
  const causes = await new Comparison({ follow }).causes(
    ...(await Promise.all(files.map((file) => readSigdata(file)))),
  );
  t.is(
    reasonText(causes, { task: 'lib-native:do_work', root: '/' }),
    'FEATURES changed from "…" to "… a …"; V changed from unset to "https://me:***@host/"',
  );
  for (const content of ['', 'null', '{"task": 1}', '\x80\x05junk']) {
    fs.writeFileSync(files[0], content, 'latin1');
    t.like((await t.throwsAsync(readSigdata(files[0]))).diagnostic, {
      code: 'sigdata',
      position: { file: files[0] },
    });
  }
});

test('recipes share what their classes define, and a damaged part is noticed and written again', (t) => {
  const directory = scratch(t);
  const recipe = (name) => ({
    common: new Map([
      ['do_x', { value: 'code '.repeat(1000), needs: ['PN'], places: [['/base.bbclass', 1]] }],
      ['PN', { value: name, needs: [] }],
    ]),
    byTask: new Map(),
  });
  const inputStore = new SignatureInputStore(directory);
  const [one, two] = ['one', 'two'].map((name) => inputStore.save(recipe(name)));
  t.deepEqual(inputStore.partsOf(one), inputStore.partsOf(two));
  t.deepEqual(
    Object.fromEntries(new SignatureInputStore(directory).ofTask(two, 'do_x')),
    Object.fromEntries(recipe('two').common),
  );
  fs.writeFileSync(path.join(directory, 'blobs', inputStore.partsOf(one)[0]), 'damaged');
  t.is(new SignatureInputStore(directory).load(one), undefined);
  t.false(inputStore.blobs.has(one));
  t.truthy(
    new SignatureInputStore(directory).load(new SignatureInputStore(directory).save(recipe('one'))),
  );
});

test('a sweep keeps all that the last attempts lead to, and drops the rest once it is old', async (t) => {
  const top = scratch(t);
  const journal = await Journal.open(path.join(top, 'journal'), t.fail);
  const project = { buildDirectory: top };
  const add = (id, dependencies = {}) => {
    const files = journal.inputStore.blobs.put(JSON.stringify([id]));
    journal.setSignature(id, {
      taskHash: `a${id}`,
      unihash: '',
      dependencies,
      files,
      at: Date.now(),
    });
  };
  add('upstream');
  add('stale');
  add('last', { 'lib:do_x': { id: 'upstream' } });
  journal.setAttempt(
    { label: 'app:do_x', stamp: 'other' },
    {
      signature: 'last',
      causes: [journal.addCause({ kind: 'new' })],
      at: Date.now(),
    },
  );
  journal.addCause({ kind: 'forced' });
  fs.mkdirSync(path.join(top, 'abandoned'));
  fs.writeFileSync(path.join(top, 'abandoned/project'), path.join(top, 'gone'));
  await sweepIfDue(journal, project);
  await sweepIfDue(journal, project, Date.now() + 8 * DAY_MS);
  t.is(fs.readdirSync(journal.inputStore.blobs.directory).length, 3);
  await sweepIfDue(journal, project, Date.now() + 30 * DAY_MS);
  t.deepEqual((await journal.signaturesByHash('a')).flatMap((each) => each.files()).sort(), [
    'last',
    'upstream',
  ]);
  t.is((await journal.records.entries()).length, 4);
  t.is(fs.readdirSync(journal.inputStore.blobs.directory).length, 2);
  t.deepEqual(fs.readdirSync(top), ['journal']);
  await journal.close();
});
