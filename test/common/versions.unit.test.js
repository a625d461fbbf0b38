import test from 'ava';
import fc from 'fast-check';
import {
  compareVersions,
  dependencyConstraints,
  dependencyNames,
  formatVersion,
  satisfies,
} from '../../dist/common/versions.js';

const SEEDED = { seed: 1, numRuns: 500 };
const text = fc.string({ unit: fc.constantFrom(...'0019abZ.~+_'), maxLength: 6 });
const version = fc.record({ pe: fc.constantFrom('', '0', '1', '10'), pv: text, pr: text });

test('versions are in the order that BitBake puts them', (t) => {
  const ascending = [
    '0.9',
    '1.0~~',
    '1.0~rc1',
    '1.0',
    '1.0-r0',
    '1.0-r9',
    '1.0-r10',
    '1.0A',
    '1.0a',
    '1.0+git',
    '1.0.1',
    '1.9',
    '1.10',
    '9007199254740992',
    '9007199254740993',
    'git',
    '1:0.1',
    '2:0',
    '10:0',
  ];
  for (const [i, a] of ascending.entries())
    for (const [j, b] of ascending.entries())
      t.is(compareVersions(a, b), Math.sign(i - j), `${a} and ${b}`);
});

test('leading zeros and a zero epoch make no difference', (t) => {
  t.is(compareVersions('1.01', '0:1.1'), 0);
});

test('the revision starts at the last dash, unless the parts are given', (t) => {
  t.is(compareVersions('1-2-r0', { pe: '', pv: '1-2', pr: 'r0' }), 0);
});

test('the order is total', (t) => {
  fc.assert(
    fc.property(version, version, version, (a, b, c) => {
      t.is(compareVersions(a, b) + compareVersions(b, a), 0);
      const [low, middle, high] = [a, b, c].sort(compareVersions);
      t.true(
        compareVersions(low, middle) <= 0 &&
          compareVersions(middle, high) <= 0 &&
          compareVersions(low, high) <= 0,
      );
    }),
    SEEDED,
  );
});

test('a tilde makes any version older, and a further part or epoch makes it newer', (t) => {
  fc.assert(
    fc.property(version, text, (a, more) => {
      t.is(compareVersions({ ...a, pv: `${a.pv}~${more}` }, a), -1);
      t.is(compareVersions({ ...a, pv: `${a.pv}.${more}` }, a), 1);
      t.is(compareVersions({ pe: '11', pv: more, pr: '' }, a), 1);
      t.is(compareVersions(formatVersion(a), a), 0);
    }),
    SEEDED,
  );
});

test('each operator accepts its side', (t) => {
  const accepted = (operator) =>
    ['1', '2', '3'].filter((have) => satisfies(have, operator, '2')).join('');
  t.is('= == != < << <= > >> >='.split(' ').map(accepted).join(' '), '2 2 13 1 1 12 3 3 23');
});

test('a bad operator or epoch is explained', (t) => {
  t.is(t.throws(() => satisfies('1', '~', '1')).diagnostic.code, 'bad-constraint');
  t.regex(t.throws(() => compareVersions('x:1', '1')).message, /epoch of version x:1/);
});

test('names come without their constraints', (t) => {
  t.deepEqual(dependencyNames(' a (>= 1.2)\tb (=1) perl(strict) a ( < 3 )\nc (open'), [
    'a',
    'b',
    'perl(strict)',
    'a',
    'c',
  ]);
  t.deepEqual(dependencyNames(''), []);
});

test('constraints are gathered by name', (t) => {
  t.deepEqual(
    [...dependencyConstraints('b (>=1.2), a b ( << 3 ) b')],
    [
      ['b', ['>= 1.2', '<< 3']],
      ['a', []],
    ],
  );
  t.regex(t.throws(() => dependencyConstraints('a (1.2)')).message, /no comparison/);
  t.regex(t.throws(() => dependencyConstraints('(= 1) a')).message, /no name/);
});
