// Tasks with the same hash in several configurations.
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { SSTATE_CLASS, takeDiary } from './sstate.js';

const CONFIGURATIONS = ['north', 'south', 'west'];
const TARGETS = CONFIGURATIONS.map((name) => `mc:${name}:loaf`);

function bakery(t, settings = '', files = {}) {
  return Rig.buildDirectory(t, {
    'conf/local.conf': `INHERIT += "shelf"
BBMULTICONFIG = "${CONFIGURATIONS.join(' ')}"
TMPDIR = "\${TOPDIR}/tmp-\${BB_CURRENT_MC}"
${settings}
`,
    ...Object.fromEntries(CONFIGURATIONS.map((name) => [`conf/multiconfig/${name}.conf`, ''])),
    'meta/classes/shelf.bbclass': SSTATE_CLASS,
    'meta/recipes/yeast.bb': '',
    'meta/recipes/loaf.bb': 'DEPENDS = "yeast"\n',
    ...files,
  });
}

const times = (count, ...entries) => entries.flatMap((entry) => Array(count).fill(entry));

executorTest(
  'one configuration runs a task and those before it, and the others restore it',
  async (t) => {
    const rig = bakery(t);
    await rig.succeed('bitbake', ...TARGETS);
    t.deepEqual(takeDiary(rig), [
      'loaf:bake',
      ...times(2, 'loaf:bake_setscene'),
      'loaf:knead',
      'yeast:bake',
      ...times(2, 'yeast:bake_setscene'),
      'yeast:knead',
    ]);
    await rig.succeed('bitbake', ...TARGETS);
    t.deepEqual(takeDiary(rig), []);
  },
);

executorTest(
  'a task that differs between configurations runs in each, on one shared dependency',
  async (t) => {
    const rig = bakery(t, '', {
      'meta/recipes/loaf.bb': 'DEPENDS = "yeast"\ndo_knead[vardepvalue] = "${BB_CURRENT_MC}"\n',
    });
    await rig.succeed('bitbake', ...TARGETS);
    t.deepEqual(takeDiary(rig), [
      ...times(3, 'loaf:bake', 'loaf:knead'),
      'yeast:bake',
      ...times(2, 'yeast:bake_setscene'),
      'yeast:knead',
    ]);
  },
);

executorTest(
  "a configuration that cannot see its twin's result runs the task itself",
  async (t) => {
    const rig = bakery(t, 'SHELF = "${TMPDIR}/shelf"');
    await rig.succeed('bitbake', ...TARGETS);
    t.deepEqual(takeDiary(rig), times(3, 'loaf:bake', 'loaf:knead', 'yeast:bake', 'yeast:knead'));
  },
);

executorTest('when the twin that runs fails, the build ends and nothing is restored', async (t) => {
  const rig = bakery(t, '', {
    'meta/recipes/yeast.bb': 'python do_bake() {\n    bb.fatal("stale")\n}\n',
  });
  const { code, output } = await rig.run('bitbake', '-k', ...TARGETS);
  t.is(code, 1);
  t.regex(output, /yeast:do_bake failed: stale/);
  t.deepEqual(takeDiary(rig), ['yeast:knead']);
});
