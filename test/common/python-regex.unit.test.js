import { execFileSync } from 'node:child_process';
import test from 'ava';
import fc from 'fast-check';
import { pythonRegex } from '../../dist/common/python-regex.js';

const ORACLE = `
import json, re, sys
patterns, subjects = json.load(sys.stdin)
def results(pattern):
    try:
        regex = re.compile(pattern)
    except (re.error, ValueError):
        return None
    return [[found and found.group() for found in (regex.search(s), regex.match(s))] for s in subjects]
json.dump([results(pattern) for pattern in patterns], sys.stdout)
`;
const SUBJECTS = [
  'a',
  'ab',
  'aab',
  'AB',
  'Ab',
  'b a',
  'a\n',
  'a\nb',
  'a-b',
  'é',
  'É٣',
  '12',
  'a{,',
  '{}',
  ']',
  '\\',
  ' #',
  '\b',
  '😀',
  'abab',
  '\x1c',
];

function ours(pattern) {
  try {
    const both = [pythonRegex(pattern), pythonRegex(pattern, 'match')];
    return SUBJECTS.map((subject) => both.map((regex) => regex.exec(subject)?.[0] ?? null));
  } catch (error) {
    if (error instanceof SyntaxError) return null;
    throw error;
  }
}

function agreesWithPython(t, patterns) {
  const input = JSON.stringify([patterns, SUBJECTS]);
  const expected = JSON.parse(
    execFileSync('python3', ['-W', 'ignore', '-c', ORACLE], { input, maxBuffer: 1 << 28 }),
  );
  for (const [index, pattern] of patterns.entries())
    t.deepEqual(ours(pattern), expected[index], pattern);
}

test('syntax that differs from JavaScript means what it does in Python', agreesWithPython, [
  '(?P<x>ab)(?P=x)',
  '(a)(b)\\1\\2',
  '\\Aa\\Z',
  'a$',
  '(?m)a$',
  '(?m)^b',
  'a.b',
  '(?s)a.b',
  '(?i)é',
  '(?ai)é',
  '(?i:a)b',
  '(?i)a(?-i:b)',
  '(?i:[a-b])+',
  '(?i)[^a]',
  '(?i)(a)\\1',
  '(?x) a  b # comment',
  '(?x)\\ [#]',
  '(?x)a +',
  'a(?#note)+',
  'a{,2}',
  'a{,',
  '{}',
  'a{1',
  ']',
  '[]]',
  '[^]]',
  '[a-]',
  '[\\b]',
  '[\\w-]+',
  '[^\\W\\d]',
  '\\-',
  '\\é',
  '\\w+',
  '(?a)\\w+',
  '\\d',
  '\\s',
  '\\bé',
  'a\\B',
  '\\141',
  '\\x61',
  '\\u00e9',
  '\\U0001F600',
  '^.$',
  '(?<=a)b',
  '(?<!a)b',
  '(?=a)*a',
  'a|b',
  '',
  '(?a:\\w)(?u:\\w)',
]);

test('what Python refuses is refused', agreesWithPython, [
  '(',
  ')',
  '[a',
  '[]',
  '*a',
  'a**',
  '^*',
  'a{2,1}',
  '\\',
  '\\q',
  '\\1',
  '(a\\1)',
  '(?P=x)',
  '(?P<1>a)',
  '(?P<x>a)(?P<x>b)',
  '(?<x>a)',
  '[b-a]',
  '[\\d-a]',
  '[\\A]',
  '[\\8]',
  '\\x1',
  '\\777',
  '\\U00110000',
  '(?L)a',
  '(?au)a',
  '(?i-i:a)',
  '(?-a:b)',
  '(?z)',
  '(?#',
]);

test('random patterns agree with Python', (t) => {
  const piece = fc.constantFrom(
    ...'aabAé.^$|()[]-{},1 #',
    '\\w',
    '\\W',
    '\\d',
    '\\S',
    '\\b',
    '\\Z',
    '\\.',
    '\\n',
    'a*',
    'b+',
    '.?',
    '.*?',
    'a{2}',
    '[^',
    '(?:',
    '(?!',
    '(?i:',
  );
  const pattern = fc.tuple(
    fc.constantFrom('', '', '(?i)', '(?x)', '(?ms)', '(?a)'),
    fc.array(piece, { maxLength: 6 }),
  );
  agreesWithPython(
    t,
    fc
      .sample(pattern, { seed: 1, numRuns: 1000 })
      .map(([flags, pieces]) => flags + pieces.join('')),
  );
});

test('atomic groups and possessive repeats give nothing back', (t) => {
  t.false(pythonRegex('a*+a').test('aaa'));
  t.false(pythonRegex('(?>a|ab)c').test('abc'));
  t.true(pythonRegex('(?>(a)+)(b)\\2').test('aabb'));
});

test('an error gives the reason and the place', (t) => {
  t.throws(() => pythonRegex('meta/(recipes'), {
    instanceOf: SyntaxError,
    message: 'this "(" is never closed (character 6)',
  });
  t.throws(() => pythonRegex('a(?i)b'), { message: /must come at its start/ });
  t.throws(() => pythonRegex('(a)?(?(1)b|c)'), { message: /conditional groups are not supported/ });
});
