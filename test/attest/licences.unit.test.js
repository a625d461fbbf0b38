import test from 'ava';
import fc from 'fast-check';
import parse from 'spdx-expression-parse';
import { translateLicence } from '../../dist/tools/attest/licences.js';

const TRANSLATIONS = {
  MIT: 'MIT',
  'mit & bsd-3-clause': 'MIT AND BSD-3-Clause',
  'MIT Zlib': 'MIT AND Zlib',
  '(GPLv2|LGPLv2.1+)&Apachev2': '(GPL-2.0-only OR LGPL-2.1-or-later) AND Apache-2.0',
  'GPL-3.0+ | GPL-2.0 | GFDL-1.3-no-invariants-only':
    'GPL-3.0-or-later OR GPL-2.0-only OR GFDL-1.3-no-invariants-only',
  'MPL-1.1+ | MIT-0 | blessing': 'MPL-1.1+ OR MIT-0 OR blessing',
  'Apache-2.0-with-LLVM-exception': 'Apache-2.0 WITH LLVM-exception',
  'GPL-2.0-only WITH Linux-syscall-note OR MIT': 'GPL-2.0-only WITH Linux-syscall-note OR MIT',
  'MIT WITH our-exception': 'LicenseRef-MIT-WITH-our-exception',
  CLOSED: 'LicenseRef-CLOSED',
  'BSD & LicenseRef-Ours & a_b': 'LicenseRef-BSD AND LicenseRef-Ours AND LicenseRef-a-b',
};

test('LICENSE becomes an SPDX expression, and a name that SPDX does not list is never guessed at', (t) => {
  for (const [written, expression] of Object.entries(TRANSLATIONS))
    t.like(translateLicence(written), { expression, malformed: false }, written);
  t.is(translateLicence(' ').expression, 'NOASSERTION');
  t.deepEqual([...translateLicence('MIT | a_b').unlisted], [['LicenseRef-a-b', 'a_b']]);
});

test('what is no expression stands as one name', (t) => {
  for (const written of ['MIT &', '(MIT', 'MIT)', '| MIT', 'MIT WITH', '()']) {
    const { malformed, unlisted } = translateLicence(written);
    t.deepEqual([malformed, [...unlisted.values()]], [true, [written]]);
  }
});

test("any text gives an expression that SPDX's own parser accepts", (t) => {
  const word = fc.constantFrom(
    'MIT',
    'GPLv2+',
    'LLVM-exception',
    '&',
    '|',
    '(',
    ')',
    'WITH',
    'or',
    'é/',
    'LicenseRef-',
    'x+',
  );
  t.notThrows(() =>
    fc.assert(
      fc.property(fc.array(word, { minLength: 1, maxLength: 7 }), (words) => {
        parse(translateLicence(words.join(' ')).expression);
      }),
      { seed: 1, numRuns: 1000 },
    ),
  );
});
