// BB_SETSCENE_ENFORCE and BB_SETSCENE_ENFORCE_IGNORE_TASKS.
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { SSTATE_CLASS, takeDiary } from './sstate.js';

const ENFORCED = 'INHERIT += "shelf"\nBB_SETSCENE_ENFORCE = "1"\n';

/** Only yeast is on the shelf. */
async function bakery(t) {
  const rig = Rig.buildDirectory(t, {
    'conf/local.conf': 'INHERIT += "shelf"\n',
    'meta/classes/shelf.bbclass': SSTATE_CLASS,
    'meta/recipes/yeast.bb': '',
    'meta/recipes/loaf.bb': 'DEPENDS = "yeast"\n',
  });
  await rig.succeed('bitbake', 'yeast');
  rig.remove('tmp');
  takeDiary(rig);
  rig.write({ 'conf/local.conf': ENFORCED });
  return rig;
}

executorTest('a build restores, runs nothing, and names what was missing', async (t) => {
  const rig = await bakery(t);
  for (const flags of [['--no-setscene'], ['-n'], []]) {
    const { code, output } = await rig.run('bitbake', ...flags, 'loaf');
    t.is(code, 1, output);
    t.regex(
      output,
      /BB_SETSCENE_ENFORCE is set[^]*loaf:do_bake could not be restored[^]*loaf:do_knead would have to run/,
    );
  }
  t.deepEqual(takeDiary(rig), ['yeast:bake_setscene']);
  await rig.succeed('bitbake', 'yeast');
});

executorTest('ignored tasks are no error, but are not run or stamped either', async (t) => {
  const rig = await bakery(t);
  rig.append('conf/local.conf', 'BB_SETSCENE_ENFORCE_IGNORE_TASKS = "%:do_bake *:do_kn?ad"\n');
  await rig.succeed('bitbake', 'loaf');
  t.deepEqual(takeDiary(rig), ['yeast:bake_setscene']);
  rig.write({ 'conf/local.conf': 'INHERIT += "shelf"\n' });
  await rig.succeed('bitbake', 'loaf');
  t.deepEqual(takeDiary(rig), ['loaf:bake', 'loaf:knead']);
});

executorTest('a restore that fails is an error too', async (t) => {
  const rig = await bakery(t);
  rig.write({ 'meta/recipes/yeast.bb': 'python do_bake_setscene() {\n    bb.fatal("torn")\n}\n' });
  const { code, output } = await rig.run('bitbake', 'yeast');
  t.is(code, 1);
  t.regex(output, /torn[^]*yeast:do_bake could not be restored/);
  t.deepEqual(takeDiary(rig), []);
});
