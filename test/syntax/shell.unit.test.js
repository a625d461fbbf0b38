import test from 'ava';
import fc from 'fast-check';
import { shellCommands } from '../../dist/syntax/shell/commands.js';

const finds = test.macro((t, cases, options) => {
  for (const [script, names] of cases)
    t.is([...shellCommands(script, options)].sort().join(' '), names, script);
});

test('lists and pipelines', finds, [
  ['', ''],
  ['a x; b y & c\nd', 'a b c d'],
  ['! a | b &&\n c || d', 'a b c d'],
  ['(a; b) | { c; }', 'a b c'],
  ['a \\\n b\nc\\\nd', 'a cd'],
  ['# a\nb x#y; c # d \\\ne', 'b c e'],
]);

test('compound commands', finds, [
  ['if a; then b; elif c; then d; else e; fi', 'a b c d e'],
  ['while a; do b; done < list; until c; do d; done', 'a b c d'],
  ['for x in y $(a) z\ndo b; done', 'a b'],
  [
    'case $x in\n y|z) a ;;\n (w) b\n ;;\n $(c)) ;;\n *) case y in v) d ;; esac\nesac\ne',
    'a b c d e',
  ],
  ['echo done if for then; a', 'a echo'],
]);

test('functions that the script defines are left out', finds, [['f; f () {\n a\n}\nx=$(f)', 'a']]);

test('assignments and redirections before a command', finds, [
  ['A=1 B="x y" a b', 'a'],
  ['A=1', ''],
  ['2>&1 >out a <in b', 'a'],
  ['export A=$(a)', 'a export'],
]);

test('a name is taken as written, unless it is computed', finds, [
  ['"a" x; \\b; ./c/d', '"a" ./c/d \\b'],
  ['$CC x; ${LD} y; $(a) z', 'a'],
]);

test('command substitutions', finds, [
  ['a $(b $(c) | d) `e`', 'a b c d e'],
  ['a "x $(b "$(c ")")") `d`"', 'a b c d'],
  ['a \'$(b)\' "\\$(c)" \\`d\\`', 'a'],
]);

test('eval reads its words again, quotes and all', finds, [
  ['eval a x', 'a'],
  ['A=1 eval a', 'a'],
  ['eval "a x"', '"a x"'],
  ['eval $x', ''],
]);

test('here-documents are data', finds, [
  ['a <<END | b\nc $(d)\n END\nEND\ne', 'a b e'],
  ['a <<-"END"\n\tit\'s\n\tEND\nb', 'a b'],
  ['a <<ONE <<TWO\nx\nONE\ny\nTWO\nb', 'a b'],
  ['a <<END\nx \\\nEND\ny\nEND\nb', 'a b'],
]);

test("BitBake's blind spots are kept", finds, [
  ['a > $(b)', 'a'],
  ['a ${x:-$(b)}', 'a'],
  ['case $(a) in x) b ;; esac', 'b'],
  ['A=$(a) b', 'a'],
  ['A=$(a) B=$(b) C=$(c)', 'a c'],
  ['A=1 B=$(a) b', 'a b'],
]);

test(
  'older releases do not look into double quotes',
  finds,
  [
    ['A="$(a)" b "`c`" $(d)', 'b d'],
    ['A=$(a) B=$(b)', 'a b'],
  ],
  { quotedSubstitutions: false },
);

test('syntax that BitBake refuses gets a best effort', finds, [
  ['x=$((1 + (2 * 3))); a', 'a'],
  ['function f { a; }\nfunction g() { b; }\nf; g', 'a b'],
  ['x=(y z $(a)); b <<< text\nc', 'a b c'],
  ['a <(b) $( (c) )', 'a b c'],
  ['for x; do a; done; for y do b; done', 'a b'],
  ['a; b "never closed', 'a b'],
]);

test('any text can be scanned', (t) => {
  const unit = fc.constantFrom(
    ...'a =\n\\\'"`$(){};&|<>#',
    '<<',
    'case ',
    'for ',
    ' in ',
    'eval ',
    'esac',
  );
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 30, size: 'max' }), (script) => {
      t.true(shellCommands(`first_command\n:\n${script}`).has('first_command'));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('deep nesting does not overflow the stack', (t) => {
  t.deepEqual([...shellCommands(`${'( '.repeat(50_000)}a ${'${x:-'.repeat(50_000)}`)], ['a']);
});
