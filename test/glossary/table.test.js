import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { findVariable, VARIABLES, variablesPage } from '../../dist/common/variables/table.js';
import { RENAMED_VARIABLES } from '../../dist/syntax/dialect.js';
import { Rig, ROOT } from '../support/rig.js';
import { GLOSSARY } from './names.js';

const names = VARIABLES.flatMap(({ name, formerly }) => [name, formerly ?? []].flat());

test('the table has every variable of the glossary, once', (t) => {
  t.is(GLOSSARY.length, 122);
  t.deepEqual(
    GLOSSARY.filter((name) => !names.includes(name)),
    [],
  );
  t.is(new Set(names).size, names.length);
  for (const { name, formerly } of VARIABLES)
    t.is(formerly && RENAMED_VARIABLES[formerly], formerly && name);
});

test('each variable of the glossary names a test that mentions it', (t) => {
  const untested = VARIABLES.filter(({ name, formerly = name, test: file }) => {
    if (!file) return GLOSSARY.includes(formerly);
    const text = fs.existsSync(path.join(ROOT, 'test', file))
      ? fs.readFileSync(path.join(ROOT, 'test', file), 'utf8')
      : '';
    return !new RegExp(`\\b(${name}|${formerly})(\\b|_[a-z$])`).test(text);
  });
  t.deepEqual(
    untested.map(({ name, test: file }) => `${name} in ${file}`),
    [],
  );
});

test('docs/variables.md is up to date', (t) => {
  t.is(
    fs.readFileSync(path.join(ROOT, 'docs/variables.md'), 'utf8'),
    variablesPage(),
    'Run `npm run docs`.',
  );
});

test('a name is found with its suffix, its overrides or its former spelling', (t) => {
  const written = [
    'PREFERRED_PROVIDER_virtual/kernel',
    'PREFERRED_PROVIDERS',
    'RDEPENDS_${PN}-dev',
    'SRCREV_FORMAT',
    'SRCREV_meta',
    'SRC_URI[sha256sum]',
    'BBFILES:append',
    'BBFILE_PATTERN_Mine',
    'BB_ENV_EXTRAWHITE',
  ];
  t.deepEqual(
    written.map((name) => findVariable(name).name),
    [
      'PREFERRED_PROVIDER',
      'PREFERRED_PROVIDERS',
      'RDEPENDS',
      'SRCREV_FORMAT',
      'SRCREV',
      'SRC_URI',
      'BBFILES',
      'BBFILE_PATTERN',
      'BB_ENV_PASSTHROUGH_ADDITIONS',
    ],
  );
  t.throws(() => findVariable('PN_SUFFIX'));
  t.deepEqual(t.throws(() => findVariable('BBMULTIFONFIG')).diagnostic.details, [
    'did you mean BBMULTICONFIG?',
  ]);
});

test('getvar --doc works outside a project', async (t) => {
  t.regex(
    (await new Rig(t).succeed('getvar', '--doc', 'PREFERRED_VERSION_foo')).stdout,
    /^PREFERRED_VERSION_<recipe>\n {2}The version to build/,
  );
});
