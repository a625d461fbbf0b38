// The long version: BAKEBOX_TEST_EDITS=500 npx ava --timeout 2h test/trust/edits.test.js
import { executorTest } from '../support/engine.js';
import { setting } from './random.js';
import { BITBAKE } from './trial/bitbake.js';
import { BUILT_IN } from './trial/built-in.js';
import { Trial } from './trial/trial.js';

/** Far more than it takes to meet each kind. */
const MOST_STEPS = 60;

async function meetEachKind(t, trial) {
  const { tally } = trial;
  while (tally.unmet.length > 0 && tally.steps < MOST_STEPS) await trial.fullStep();
  t.deepEqual(tally.unmet, [], 'each kind is met');
  t.true(tally.tasks.ran > 0 && tally.tasks.restored > 0 && tally.tasks.current > 0);
}

async function takeSteps(t, trial, count) {
  const { tally } = trial;
  while (tally.steps < count) {
    const known = tally.failures.length;
    await trial.smallStep();
    // ava would show nothing until the end.
    for (const failure of tally.failures.slice(known)) console.error(`${t.title}\n${failure}\n`);
  }
}

for (const [where, layout] of [
  ['with the built-in layer', BUILT_IN],
  ['in a BitBake build directory', BITBAKE],
]) {
  executorTest(`${where}, each incremental build equals a clean one`, async (t) => {
    const trial = await Trial.start(t, layout, setting('SEED', 1));
    const { tally } = trial;
    const count = setting('EDITS', 0);
    await (count ? takeSteps(t, trial, count) : meetEachKind(t, trial));
    t.log(tally.summary);
    if (count || tally.failures.length > 0) t.log(tally.table);
    t.true(tally.failures.length === 0, tally.failures.join('\n\n'));
  });
}
