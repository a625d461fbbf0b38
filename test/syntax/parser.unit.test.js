import test from 'ava';
import fc from 'fast-check';
import { BakeboxError, formatDiagnostic } from '../../dist/common/diagnostic.js';
import { findExpressions } from '../../dist/syntax/expressions.js';
import { parse } from '../../dist/syntax/parser.js';
import { refusal } from '../datastore/reading.js';

const SEEDED = { seed: 2718, numRuns: 2000 };
const OPERATORS = ['=', '?=', '??=', ':=', '+=', '=+', '.=', '=.'];

const bodies = (text) =>
  parse(text, 'a.bb').map((statement) => ({ ...statement, position: statement.position.line }));
const textOf = (pieces, limits) =>
  fc.array(fc.constantFrom(...pieces), limits).map((chosen) => chosen.join(''));

test('each statement has the line on which it starts', (t) => {
  const text =
    '# note\nA = "one \\\n two"\n\nfakeroot python do_x() {\n    pass\n}\ndef f(d):\n    return 1\nunset A[doc]\n' +
    'addtask x y after a before b after c # why\ninherit one ${TWO}';
  t.deepEqual(bodies(text), [
    {
      kind: 'assign',
      name: 'A',
      flag: undefined,
      operator: '=',
      value: 'one  two',
      exported: false,
      position: 2,
    },
    {
      kind: 'function',
      name: 'do_x',
      python: true,
      fakeroot: true,
      body: '    pass\n',
      lastLine: 7,
      position: 5,
    },
    { kind: 'def', name: 'f', source: 'def f(d):\n    return 1', position: 8 },
    { kind: 'unset', name: 'A', flag: 'doc', position: 10 },
    { kind: 'addtask', tasks: ['x', 'y'], before: ['b'], after: ['a', 'c'], position: 11 },
    { kind: 'inherit', argument: 'one ${TWO}', position: 12 },
  ]);
});

for (const [text, line, column, message, remedy] of [
  ['A = value', 1, 5, /not quoted/, /"value"/],
  ['A = “value”', 1, 5, /typographic/, /plain/],
  ['\nA = "open', 2, 5, /never closed/, /End the value/],
  ['A = "one \\\n  two" # why', 2, 8, /comment cannot follow/, /line of its own/],
  ['A = "x" y', 1, 8, /after the closing quote/, /one pair/],
  ['A = "x"y"', 1, 7, /do not pair/, /other kind/],
  ['= "x"', 1, 1, /no variable name/, /NAME/],
  ['\tA = "x"', 1, 2, /indented/, /first column/],
  ['A B = "x"', 1, 3, /not an assignment/, /NAME = /],
  ['A\u00a0\u200b= "x"', 1, 3, /not an assignment/, /NAME = /],
  ['do_x() {\n  :\n }', 1, 8, /do_x is never closed/, /alone/],
  ['do_x()\n{', 1, 6, /function header/, /NAME\(\) \{/],
  ['do_x() {\n}\n}', 3, 1, /closes no function/, /indent/],
  ['inherit', 1, 8, /needs an argument/, /Name/],
  ['A = "x \\\n', 1, 8, /ends after a line continuation/, /backslash/],
  ['# A = "x \\\n y"', 2, 1, /ends in a backslash/, /every line/],
  ['A = "x \\\n# y \\\n"', 2, 1, /inside a continued line/, /above/],
]) {
  test(`${JSON.stringify(text)} is refused at ${line}:${column}`, (t) => {
    const found = refusal(t, () => parse(text, 'a.bb'));
    t.like(found.position, { file: 'a.bb', line, column, text: text.split('\n')[line - 1] });
    t.regex(found.message, message);
    t.regex(found.remedy, remedy);
  });
}

test('an error shows the line, a caret that follows its tabs, and the remedy', (t) => {
  t.is(
    formatDiagnostic(refusal(t, () => parse('A\t= x', 'a.bb'))),
    'a.bb:1:5: the value is not quoted\n    A\t= x\n     \t  ^\n  hint: Write it as "x".',
  );
});

test('any assignment is read back as it was written, however it is spaced and continued', (t) => {
  const space = textOf([' ', '\t'], { maxLength: 2 });
  const parts = fc.record({
    name: fc.stringMatching(/^[A-Z][\w${}/:.+-]{0,8}[A-Za-z}]$/),
    flag: fc.option(fc.stringMatching(/^[a-z][\w.@/-]{0,5}$/), { nil: undefined }),
    operator: fc.constantFrom(...OPERATORS),
    exported: fc.boolean(),
  });
  const lines = fc.array(textOf(['x', ' ', '=', "'", '${B}', 'é', '\\n', '() {', 'x#']), {
    minLength: 1,
    maxLength: 3,
  });
  t.notThrows(() =>
    fc.assert(
      fc.property(parts, lines, space, space, (head, value, before, after) => {
        const left = `${head.exported ? 'export ' : ''}${head.name}${head.flag ? `[${head.flag}]` : ''}`;
        const [statement, ...rest] = bodies(
          `${left}${before}${head.operator}${after}"${value.join('\\\n')}"${after}\n`,
        );
        return (
          rest.length === 0 &&
          statement.value === value.join('') &&
          Object.keys(head).every((key) => statement[key] === head[key])
        );
      }),
      SEEDED,
    ),
  );
});

test('any text gives statements, or an error that points into the text', (t) => {
  const pieces = [
    'A',
    ' ',
    '\n',
    '\n',
    '"',
    "'",
    '\\',
    '#',
    '()',
    '{',
    '}',
    '[',
    ']',
    ':',
    ...OPERATORS,
    'python',
    'def ',
    'export ',
    'unset ',
    'addtask ',
  ];
  t.notThrows(() =>
    fc.assert(
      fc.property(textOf(pieces, { maxLength: 20 }), (text) => {
        try {
          return parse(text, 'a.bb').every(
            ({ position }) => position.line <= text.split('\n').length,
          );
        } catch (error) {
          if (!(error instanceof BakeboxError)) throw error;
          const { position, remedy } = error.diagnostic;
          return (
            Boolean(remedy) &&
            position.column >= 1 &&
            position.column <= text.split('\n')[position.line - 1].length + 1
          );
        }
      }),
      SEEDED,
    ),
  );
});

for (const [dialect, pattern] of [
  ['modern', /\$\{@(?:\{.*?\}|.)+?\}/g],
  ['legacy', /\$\{@.+?\}/g],
]) {
  test(`inline Python in the ${dialect} dialect ends where a backtracking search would end it`, (t) => {
    t.notThrows(() =>
      fc.assert(
        fc.property(
          textOf(['${@', '{', '}', '}', 'x', '\n'], { maxLength: 14, size: 'max' }),
          (text) => {
            const spans = [...text.matchAll(pattern)].map(({ 0: code, index }) => [
              index,
              index + code.length,
            ]);
            return String(findExpressions(text, dialect === 'modern')) === String(spans);
          },
        ),
        SEEDED,
      ),
    );
  });
}
