import path from 'node:path';
import test from 'ava';
import { ParseCache } from '../../dist/metadata/parse-cache.js';
import { RECIPE_PACKING } from '../../dist/metadata/recipe-packing.js';
import { folder } from '../container/rig.js';
import { recipe } from '../plan/catalog.js';

const FULL = recipe('app_2.1', {
  variant: 'native',
  multiconfig: 'arm',
  appends: ['/more/app_%.bbappend'],
  pe: '1',
  pr: 'r3',
  stamp: '/stamps/"é"',
  defaultPreference: -1,
  excludeFromWorld: true,
  provides: ['virtual/app'],
  depends: ['lib'],
  extraDependsFunction: '\tpass\n',
  packagesDynamic: ['^app-\\w+'],
  rprovides: ['a'],
  rdepends: ['b'],
  rrecommends: ['c'],
  runtime: { app: { rprovides: [], rdepends: ['d'], rrecommends: [] } },
  tasks: { do_fetch: { nostamp: '1' }, do_build: { after: ['do_fetch'] } },
});
const SKIPPED = recipe('old', { variant: '', skipped: '', tasks: {} });

test('a stored recipe reads as it was parsed, also after the cache is saved again around it', (t) => {
  const file = path.join(folder(t), 'recipes.json');
  const open = () => new ParseCache(file, 'context', RECIPE_PACKING);
  const change = (key, value) => {
    const cache = open();
    cache.set(key, { value, files: [], volatile: false });
    cache.save();
  };
  change('first', [recipe('first', { variant: '' })]);
  change('both', [FULL, SKIPPED]);
  change('first', []);
  const stored = open().get('both').value;
  for (const [index, parsed] of [FULL, SKIPPED].entries()) {
    for (const [field, value] of Object.entries(parsed))
      t.deepEqual(stored[index][field], value, field);
    t.deepEqual(JSON.parse(JSON.stringify(stored[index])), parsed);
  }
  t.is(stored[0].skipped, undefined);
});
