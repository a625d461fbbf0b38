import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const FILES = {
  'meta/recipes/app.bb': 'DEPENDS = "virtual/lib"\ndo_build[deptask] = "do_build"\n',
  'meta/recipes/one.bb': 'PROVIDES = "virtual/lib"\n',
  'meta/recipes/two.bb': 'PROVIDES = "virtual/lib"\n',
  'meta/recipes/extra.bb': '',
};

executorTest(
  'a plan is used again only while the request, the recipes and the settings are the same',
  async (t) => {
    const rig = Rig.buildDirectory(t, FILES);
    const planned = async (...args) => {
      const { stdout, stderr } = await rig.succeed('bitbake', '-g', ...args);
      const said = (stdout + stderr).split('\n').filter((line) => line.includes('virtual/lib'));
      return {
        said,
        dot: rig.read('task-depends.dot'),
        list: rig.read('pn-buildlist').trim().replaceAll('\n', ' '),
      };
    };
    const first = await planned('app');
    t.is(first.list, 'app one');
    t.not(first.said.length, 0);
    t.deepEqual(await planned('app'), first);
    t.is((await planned('app', '-I', 'virtual/lib')).list, 'app');
    t.is((await planned('extra')).list, 'extra');
    await planned('app');
    rig.write({ 'conf/local.conf': 'PREFERRED_PROVIDER_virtual/lib = "two"\n' });
    t.is((await planned('app')).list, 'app two');
    rig.append('meta/recipes/app.bb', 'DEPENDS += "extra"\n');
    t.is((await planned('app')).list, 'app extra two');
    for (const name of ['plan', 'head-start']) rig.write({ [`.bakebox/${name}.json`]: '{"cut' });
    t.is((await planned('app')).list, 'app extra two');
  },
);

executorTest('a recipe that is parsed every time is planned every time', async (t) => {
  const rig = Rig.buildDirectory(t, {
    ...FILES,
    'meta/recipes/app.bb': `BB_DONT_CACHE = "1"
DEPENDS = "\${@open(d.expand('\${TOPDIR}/choice')).read()}"
do_build[deptask] = "do_build"
`,
  });
  for (const choice of ['one', 'one', 'two']) {
    rig.write({ choice });
    await rig.succeed('bitbake', '-g', 'app');
    t.is(rig.read('pn-buildlist'), `app\n${choice}\n`);
  }
});
