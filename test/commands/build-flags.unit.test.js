import test from 'ava';
import { engineOptions } from '../../dist/api/build-options.js';
import { buildOptions } from '../../dist/cli/build-flags.js';

test('the setscene flags reach the engine', (t) => {
  const modeOf = (flags) => engineOptions(buildOptions(flags, [])).setscene;
  t.is(modeOf({}), 'use');
  t.is(modeOf({ 'no-setscene': true }), 'never');
  t.is(modeOf({ 'skip-setscene': true }), 'skip');
  t.is(modeOf({ 'setscene-only': true }), 'only');
});
