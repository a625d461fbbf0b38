import fs from 'node:fs';
import { upToDate } from '../../dist/engine/receipt/check.js';
import { recording } from '../layer/support.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const holds = async (rig, { targets = ['app'], env } = {}) =>
  (await upToDate({ targets, executor: undefined, env: { ...rig.env, ...env } }, rig.root)) !==
  undefined;

executorTest('a receipt answers for an unchanged project, and for no other', async (t) => {
  const rig = Rig.project(
    t,
    {
      'recipes/app.bb': `SRC_URI = "file://tree"\ninclude optional.inc\n${recording('echo ${WORD}')}`,
      'recipes/files/tree/a.txt': 'a\n',
      'recipes/unused.bb': '',
    },
    { env: { BB_ENV_PASSTHROUGH_ADDITIONS: 'WORD' } },
  );
  await rig.succeed('build', 'app');
  t.true(await holds(rig, { env: { UNRELATED: '1' } }));
  const [quick, thorough] = [await rig.build('app'), await rig.build('app', '-q')];
  t.deepEqual(quick.tasks, thorough.tasks);

  t.false(await holds(rig, { targets: ['unused'] }));
  for (const env of [{ WORD: 'x' }, { BAKEBOX_IMAGE: 'fetch' }])
    t.false(await holds(rig, { env }), JSON.stringify(env));
  const stamps = 'build/tmp/work/app/stamps';
  for (const name of [
    'recipes/app.bbappend',
    'recipes/app_2.bb',
    'recipes/optional.inc',
    'recipes/files/tree/b.txt',
    'recipes/app/tree/a.txt',
    'build/conf/local.conf',
    'recipes/conf/layer.conf',
    `${stamps}/app.do_compile.taint`,
  ]) {
    rig.write({ [name]: 'x' });
    t.false(await holds(rig), `after adding ${name}`);
    rig.remove(name.startsWith('recipes/app/') ? 'recipes/app' : name);
  }
  for (const name of [
    'bakebox.yaml',
    'recipes/app.bb',
    'recipes/unused.bb',
    'recipes/files/tree/a.txt',
  ]) {
    const text = rig.read(name);
    rig.append(name, '\n');
    t.false(await holds(rig), `after editing ${name}`);
    rig.write({ [name]: text });
  }
  const marker = fs.readdirSync(rig.path(stamps)).find((name) => name.includes('do_compile'));
  for (const name of [
    `${stamps}/${marker}`,
    'build/tmp/work/app/work/image',
    'build/.bakebox/stamps.sqlite',
  ]) {
    fs.renameSync(rig.path(name), rig.path('aside'));
    t.false(await holds(rig), `after removing ${name}`);
    fs.renameSync(rig.path('aside'), rig.path(name));
  }
  t.true(await holds(rig));
});

executorTest(
  'there is no receipt where the configuration asks its machine, or a task always runs',
  async (t) => {
    const rig = Rig.project(t, { 'recipes/app.bb': 'do_compile[nostamp] = "1"\n' });
    await rig.succeed('build', 'app');
    t.false(await holds(rig));
    rig.write({
      'recipes/app.bb': '',
      'build/conf/local.conf': 'FOUND := "${@os.listdir(\'/\')}"\n',
    });
    await rig.succeed('build', 'app');
    t.false(await holds(rig));
  },
);
