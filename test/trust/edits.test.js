// The long version: BAKEBOX_TEST_EDITS=500 npx ava --timeout 2h test/trust/edits.test.js
import { isDeepStrictEqual } from 'node:util';
import { contentsOf } from '../layer/support.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { edit, firstModel, RECIPES, render } from './model.js';
import { seeded, setting } from './random.js';

function outputsOf(rig, model) {
  const folders = RECIPES.flatMap((name) => [
    `work/${name}/work/image`,
    `work/${name}/work/sysroot-destdir`,
    ...(model.recipes[name].deploy ? [`deploy/${name}`] : []),
  ]);
  return Object.fromEntries(
    folders.map((folder) => [folder, contentsOf(rig.path(`build/tmp/${folder}`))]),
  );
}

/**
 * Things that happen to a build directory between two builds, none of which may change the result.
 */
const UPSETS = [
  (rig) => rig.remove('build'),
  (rig) => rig.remove(rig.cache),
  (rig, name) => rig.remove(`build/tmp/work/${name}/stamps`),
  (rig, name) => rig.remove(`build/tmp/work/${name}`),
  (rig, name) => rig.succeed('build', name, '-c', 'configure'),
  (rig, name) => rig.succeed('build', name, '-f', '-c', 'compile'),
  (rig, name, model) => {
    render(rig, model, name);
    return rig.run('build', '-k', ...RECIPES);
  },
];

executorTest('after each random edit, the incremental build equals a clean one', async (t) => {
  const seed = setting('SEED', 1);
  const random = seeded(seed);
  const [rig, clean] = [new Rig(t), new Rig(t)];
  const models = [firstModel()];
  const tally = { ran: 0, restored: 0, current: 0, skipped: 0 };
  render(rig, models[0]);
  await rig.succeed('build', ...RECIPES);
  for (let step = 1; step <= setting('EDITS', 5); step += 1) {
    const goesBack = random.below(8) === 0;
    const model = structuredClone(goesBack ? random.pick(models.slice(-6)) : models.at(-1));
    const done = goesBack ? ['going back'] : [edit(model, random)];
    models.push(model);
    if (random.below(6) === 0) {
      const [upset, name] = [random.below(UPSETS.length), random.pick(RECIPES)];
      render(rig, model);
      await UPSETS[upset](rig, name, model);
      done.push(`upset ${upset} of ${name}`);
    }
    for (const name of ['build', clean.cache]) clean.remove(name);
    for (const each of [rig, clean]) render(each, model);
    const [build] = await Promise.all([rig.build(...RECIPES), clean.succeed('build', ...RECIPES)]);
    const where = `seed ${seed}, edit ${step}: ${done.join(', ')}`;
    if (!t.true(build.ok, `${where}\n${build.stderr}`)) return;
    const outputs = [outputsOf(rig, model), outputsOf(clean, model)];
    if (!isDeepStrictEqual(...outputs)) return t.deepEqual(...outputs, where);
    for (const { status } of build.tasks) tally[status] += 1;
  }
  t.log(`tasks of the incremental builds: ${JSON.stringify(tally)}`);
  t.true(tally.current > 0 && tally.ran > 0);
});
