import { BakeboxError } from '../../dist/index.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { having, load } from './support.js';

executorTest('the library plans, builds, reports and cancels', async (t) => {
  const rig = Rig.project(
    t,
    {
      'recipes/app_2.bb':
        'DEPENDS = "lib"\ndo_compile() {\n    test -e ${THISDIR}/hurry || { bbplain waiting; sleep 1000; }\n}\n',
      'recipes/lib.bb': '',
    },
    { name: 'my project' },
  );
  const absent = await t.throwsAsync(load(rig, { cwd: rig.top }), { instanceOf: BakeboxError });
  t.is(absent.diagnostic.code, 'no-project');
  const project = await load(rig);
  t.like(project, { root: rig.root, buildDirectory: rig.path('build') });

  const plan = await project.plan({ targets: ['app'], task: 'configure' });
  t.deepEqual(plan.targets, ['app:do_configure']);
  t.like(plan.tasks.at(-1), {
    recipe: 'app',
    version: '2',
    task: 'do_configure',
    file: rig.path('recipes/app_2.bb'),
  });
  t.deepEqual(plan.tasks.at(-1).dependencies.toSorted(), [
    'app:do_patch',
    'lib:do_populate_sysroot',
  ]);

  const cancelling = new AbortController();
  const stop = project.on(
    'message',
    ({ diagnostic }) => diagnostic.message === 'waiting' && cancelling.abort(),
  );
  const cancelled = await t.throwsAsync(
    project.build({ targets: ['app'], signal: cancelling.signal }),
  );
  t.is(cancelled.diagnostic.code, 'interrupted');
  stop();

  const mine = new Error('a listener is broken');
  const onEvent = ({ type }) => {
    if (type === 'task-started') throw mine;
  };
  await t.throwsAsync(project.build({ targets: ['app'], onEvent }), { is: mine });

  rig.write({ 'recipes/hurry': '' });
  const finished = [];
  project.on('task-finished', ({ result }) => finished.push(result.task));
  const result = await project.build({ targets: ['app'] });
  t.true(result.ok);
  t.deepEqual(having('ran', result), ['do_compile', 'do_install', 'do_populate_sysroot']);
  t.deepEqual(finished, having('ran', result));
});
