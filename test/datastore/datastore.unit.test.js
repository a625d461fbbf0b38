import test from 'ava';
import { shellDefinitions } from '../../dist/datastore/shell.js';
import fc from 'fast-check';
import { randomProgram } from '../../bench/random-programs.mjs';
import { detachedCopy } from '../../dist/datastore/snapshot.js';
import { historyLines } from '../../dist/metadata/worker/listing.js';
import { read, refusal } from './reading.js';

const SEEDED = { seed: 2718, numRuns: 500 };

test('the operators ignore weak defaults and overrides, and edits come last', (t) => {
  const store = read(`OVERRIDES = "a"
W ??= "weak"
W += "added"
O:a = "override"
O ?= "plain"
E:remove = "two"
E:append = " two three"
E:prepend:never = "no "
E = "one"`);
  t.deepEqual(
    ['W', 'O', 'E'].map((name) => store.get(name)),
    [' added', 'override', 'one  three'],
  );
  t.is(store.assigned('O'), 'plain');
});

test('a change to any variable that OVERRIDES uses takes effect at once', (t) => {
  const store = read('OVERRIDES = "base:${M}"\nM = "a"\nV = "plain"\nV:a = "a"\nV:b = "b"');
  t.is(store.get('V'), 'a');
  store.assign('M:base', 'b');
  t.is(store.get('V'), 'b');
  store.delete('M');
  t.is(store.get('V'), 'plain');
});

test('OVERRIDES that never settles is refused at its line', (t) => {
  const found = refusal(t, () => read('M = "a"\nM:a = "b"\nOVERRIDES = "${M}"').expandKeys());
  t.like(found, { code: 'unstable-overrides', position: { line: 3 } });
});

test('a variable can be renamed to one of its own overrides', (t) => {
  const store = read('A = "plain"\nA:a = "override"\nA:a:a = "deeper"');
  store.rename('A', 'A:a');
  t.is(store.assigned('A:a'), 'plain');
});

test('a copy sees later changes to its original, and a detached one does not', (t) => {
  const store = read('A = "before"\nA[note] = "before"');
  const [copy, detached] = [store.copy(), detachedCopy(store)];
  store.set('A', 'after');
  store.setFlag('A', 'note', 'after');
  t.deepEqual(
    [copy, detached].flatMap((each) => [each.get('A'), each.getFlag('A', 'note')]),
    ['after', 'after', 'before', 'before'],
  );
});

test('the history has each operation with its place and operand, overrides included', (t) => {
  const text = 'A ?= "one"\nA += "two"\nA[doc] = "text"\nA:append = " ${B}"\nA:arm = "other"';
  const store = read(text, { tracking: true });
  t.deepEqual(historyLines(store, 'A', String), [
    '#',
    '# $A [5 operations]',
    '#   set? /layer/a.bb:1',
    '#     "one"',
    '#   append /layer/a.bb:2',
    '#     "two"',
    '#   set /layer/a.bb:3',
    '#     [doc] "text"',
    '#   :append /layer/a.bb:4',
    '#     " ${B}"',
    '#   override[arm]:set /layer/a.bb:5',
    '#     "other"',
    '# pre-expansion value:',
    '#   "one two ${B}"',
  ]);
});

test('a failure deep in an expansion names the variable, its line and what needed it', (t) => {
  const store = read('A = "${B}"\nB = "${C}"');
  store.set('C', ['a list']);
  t.like(
    refusal(t, () => store.get('A')),
    {
      message: 'cannot expand B: C holds a Python object, not text',
      position: { line: 2 },
      details: ['needed by A -> B'],
    },
  );
});

test('references expand as plain substitution does, and unknown ones stay', (t) => {
  const names = ['A', 'B', 'C', 'D'];
  const later = (index) => names.slice(index + 1).map((name) => `\${${name}}`);
  const valueAt = (index) =>
    fc
      .array(fc.constantFrom('x', ' ', '$ ', '{', '}', '${UNSET}', ...later(index)))
      .map((pieces) => pieces.join(''));
  t.notThrows(() =>
    fc.assert(
      fc.property(fc.tuple(...names.map((_, index) => valueAt(index))), (values) => {
        const store = read(names.map((name, index) => `${name} = "${values[index]}"`).join('\n'));
        const wanted = names.reduce(
          (text, name, index) => text.replaceAll(`\${${name}}`, () => values[index]),
          values[0],
        );
        return store.get('A') === wanted && store.expand(wanted) === wanted;
      }),
      SEEDED,
    ),
  );
});

for (const dialect of ['modern', 'legacy']) {
  test(`reading along the way, or changing a copy, never alters the values of a ${dialect} program`, (t) => {
    const valuesOf = (store, names) =>
      names.map((name) => {
        try {
          return store.get(name);
        } catch (error) {
          return error.diagnostic.code;
        }
      });
    t.notThrows(() =>
      fc.assert(
        fc.property(fc.nat(), (seed) => {
          const program = randomProgram(seed, dialect);
          const lines = program.lines.filter(
            (line) => !line.includes('${@') && !line.includes(':='),
          );
          const [quiet, watched] = [read(lines.join('\n'), { dialect }), read('', { dialect })];
          for (const line of lines) {
            read(line, { store: watched });
            valuesOf(watched, program.names);
            read(lines.join('\n'), { store: watched.copy() });
          }
          return (
            JSON.stringify(valuesOf(quiet, program.names)) ===
            JSON.stringify(valuesOf(watched, program.names))
          );
        }),
        { ...SEEDED, numRuns: 150 },
      ),
    );
  });
}

test('among hundreds of overrides each counts once, and a copy does not see those added after it was made', (t) => {
  const names = Array.from({ length: 300 }, (_, index) => `V:pn-r${index}`);
  const store = read(
    `OVERRIDES = "pn-r7"\nV = "plain"\n${names.map((name) => `${name} = "first"`).join('\n')}`,
  );
  const copy = store.copy();
  for (const name of [...names, 'V:late']) copy.assign(name, 'second');
  t.is(copy.table.find('V').variants.length, 301);
  t.deepEqual([store.get('V'), copy.get('V')], ['first', 'second']);

  store.assign('OVERRIDES', 'late');
  t.is(store.get('V'), 'plain');
  store.assign('V:late', 'own');
  t.is(store.get('V'), 'own');
  store.delete('V:late');
  store.assign('V:late', 'again');
  t.is(store.get('V'), 'again');
});

test('a backquote that an old recipe escapes itself stays escaped in its script', (t) => {
  const store = read('export A = "\\`date\\`"\ndo_x() {\n    :\n}', { dialect: 'legacy' });
  t.regex(shellDefinitions(store, 'do_x', t.fail), /^export A="\\`date\\`"$/m);
});
