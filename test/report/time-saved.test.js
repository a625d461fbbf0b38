import path from 'node:path';
import test from 'ava';
import { Rig } from '../support/rig.js';

const SLOW = 'do_compile() {\n    sleep 0.3\n}\ndo_install() {\n    touch ${D}/${PN}\n}\n';

test('a colleague with only the team cache is told of every task that a restore spared', async (t) => {
  const rig = Rig.project(t, {
    'recipes/lib.bb': SLOW,
    'recipes/app.bb': `DEPENDS = "lib"\n${SLOW}`,
  });
  rig.env.BAKEBOX_TEAM_CACHE = path.join(rig.top, 'team');
  rig.env.BAKEBOX_TEAM_CACHE_MODE = 'write';
  await rig.succeed('build', 'app');
  rig.remove('build');
  rig.env.BAKEBOX_CACHE_DIR = path.join(rig.top, 'colleague');
  await rig.succeed('build', 'app:do_install');
  const { tasks } = JSON.parse(rig.read('build/.bakebox/last-build.json'));
  const savedBy = (wanted) => tasks.find(({ label }) => label === wanted).savedMs;
  t.true(savedBy('app:do_compile') >= 300);
  t.true(savedBy('lib:do_compile') >= 300);
  t.true(savedBy('lib:do_install') > 0);
});
