// Each of these inputs would hang or exhaust memory if its limit were lost.
import test from 'ava';
import { formatDiagnostic } from '../../dist/common/diagnostic.js';
import { LIMITS } from '../../dist/common/limits.js';
import { prevailingDialect } from '../../dist/syntax/dialect.js';
import { parse } from '../../dist/syntax/parser.js';
import { read, readFiles, refusal } from './reading.js';

const MILLION = 1_000_000;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const chain = (length, link) =>
  `${times(length, (n) => `V${n} = "${link(`\${V${n + 1}}`)}"`).join('\n')}\nV${length} = "x"`;
const includes = (depth, line) => ({
  'a.bb': 'require 0.inc',
  ...Object.fromEntries(times(depth, (n) => [`${n}.inc`, line(`${n + 1}.inc`)])),
  [`${depth}.inc`]: 'A = "end"',
});

for (const [title, text, code] of [
  [
    'a long chain of references',
    chain(LIMITS.expansionDepth + 1, (next) => next),
    'expansion-depth',
  ],
  ['references that double', chain(40, (next) => next + next), 'expansion-size'],
  [
    'an immediate assignment that doubles',
    `V0 = "x"\n${'V0 := "${V0}${V0}"\n'.repeat(40)}`,
    'expansion-size',
  ],
  ['code that writes itself', 'V0 = "x${@d.getVar(\'V0\', false)}"', 'expansion-rounds'],
  [
    'code that writes itself twice',
    `V0 = "${"${@d.getVar('V0', false)}".repeat(2)}"`,
    'expansion-count',
  ],
  [
    'references nested very deeply',
    `x = "x"\nV0 = "${'${'.repeat(MILLION)}x${'}'.repeat(MILLION)}"`,
    'expansion-rounds',
  ],
  ['a name of very many overrides', `V0${':a'.repeat(MILLION)} = "x"`, 'name-length'],
]) {
  test(`${title}: refused with its place and a remedy`, (t) => {
    const found = refusal(t, () => read(text).get('V0'));
    t.is(found.code, code);
    t.truthy(found.position.line && found.remedy);
    t.true(formatDiagnostic(found).length < 2000);
  });
}

test('appends cannot add up to more than the limit of a value, or pile up without end', (t) => {
  const store = read('');
  const half = 'x'.repeat(LIMITS.valueLength / 2);
  for (let count = 0; count < 40; count += 1) store.extend('A', 'append', half);
  t.is(refusal(t, () => store.get('A')).code, 'expansion-size');
  store.table.own('B').edits = Array(LIMITS.changesPerVariable).fill({
    kind: 'append',
    text: 'x',
    conditions: [],
  });
  t.is(refusal(t, () => store.extend('B', 'append', 'x')).code, 'variable-size');
});

test('what stays within the limits works', (t) => {
  t.is(read(chain(LIMITS.expansionDepth, (next) => next)).get('V0'), 'x');
  t.is(
    readFiles(
      t,
      includes(LIMITS.includeDepth - 2, (next) => `require ${next}`),
    ).get('A'),
    'end',
  );
  const overrides = times(200, (n) => `o${n}`);
  const stacked = times(40, (n) => `A:${overrides.slice(0, n + 1).join(':')} = "${n}"`);
  const store = read(`OVERRIDES = "${overrides.join(':')}"\n${stacked.join('\n')}`);
  store.rename('A', 'B');
  t.is(store.get('B'), '39');
});

test('unfinished expressions and references stay as they are, however many', (t) => {
  for (const text of [
    '${@{'.repeat(MILLION),
    '${'.repeat(MILLION),
    `\${${'a'.repeat(MILLION)}`,
    '${@x\n'.repeat(MILLION),
  ])
    t.true(read('').expand(text) === text);
});

test('very long lines that are no statement are refused in a few lines', (t) => {
  const [spaces, letters] = [' ', 'a'].map((character) => character.repeat(MILLION));
  for (const line of [
    `export${spaces}a b`,
    `python${spaces}a b {`,
    `def ${letters}`,
    `${letters} b`,
    `A[${letters}`,
    `A = ${letters}`,
    `A${spaces}b`,
    `${'python '.repeat(MILLION / 7)}{`,
    'a_append'.repeat(MILLION / 8),
    `${'a:'.repeat(MILLION)} b`,
    `${'export '.repeat(MILLION / 7)}b`,
  ]) {
    t.true(formatDiagnostic(refusal(t, () => parse(line, 'a.bb'))).length < 1000);
    t.is(prevailingDialect([line]), 'modern');
  }
});

for (const [text, cycle] of [
  ['A = "${A}"', 'A -> A'],
  ['A = "${B}"\nB = "${C}"\nC:append = " ${B}"', 'B -> C -> B'],
  ['A = "x"\nA:remove = "${A}"', 'A -> A'],
  ['OVERRIDES = "${A}"\nA = "${OVERRIDES}"\nA:x = ""', 'OVERRIDES -> A -> OVERRIDES'],
]) {
  test(`the cycle in ${JSON.stringify(text)} is named`, (t) => {
    const found = refusal(t, () => read(text).get('A'));
    t.like(found, {
      code: 'self-reference',
      message: `${cycle.split(' ')[0]} refers to itself: ${cycle}`,
    });
    t.truthy(found.position.line);
  });
}

test('files that include each other are named in order', (t) => {
  const found = refusal(t, () =>
    readFiles(t, { 'a.bb': 'require b.inc', 'b.inc': '\ninclude c.inc', 'c.inc': 'require b.inc' }),
  );
  t.is(found.message, 'b.inc includes itself');
  t.deepEqual(
    found.details.map((line) => line.replace(/\S*\//g, '')),
    ['b.inc:2 includes c.inc', 'c.inc:1 includes b.inc'],
  );
});

for (const [title, files, code] of [
  [
    'includes that nest too deeply',
    includes(LIMITS.includeDepth, (next) => `require ${next}`),
    'include-depth',
  ],
  ['includes that double', includes(40, (next) => `require ${next} ${next}`), 'include-count'],
  [
    'a huge file',
    { 'a.bb': 'require b.inc', 'b.inc': Buffer.alloc(LIMITS.fileBytes + 1, '#') },
    'file-size',
  ],
]) {
  test(`${title}: refused`, (t) => {
    const found = refusal(t, () => readFiles(t, files));
    t.is(found.code, code);
    t.regex(found.position.file, /\.inc$/);
  });
}
