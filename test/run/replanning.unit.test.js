// Random builds with the real planner and queue. After each event, the plan that was brought up to
// date must equal one made from scratch.
import { setImmediate } from 'node:timers/promises';
import test from 'ava';
import { ReusePlanner } from '../../dist/reuse/planner.js';
import { select } from '../../dist/reuse/selection.js';
import { Queue } from '../../dist/run/queue.js';
import { SCHEDULERS } from '../../dist/run/schedulers.js';
import { seeded, setting } from '../trust/random.js';
import { graphOf, labelsOf } from './fakes.js';

const TRAITS = {
  compile: { readsWorkDirectory: true },
  install: { readsWorkDirectory: true, restoredBy: 'outputs' },
  stage: { restoredBy: 'outputs', details: { stages: 'target' } },
  deploy: { readsWorkDirectory: true, restoredBy: 'outputs' },
  build: { noexec: true },
};

/** `dependenciesOf` gives the earlier recipes that a recipe uses, by their numbers. */
function recipesOf(count, dependenciesOf) {
  const shape = {};
  for (let at = 0; at < count; at += 1) {
    shape[`${at}:compile`] = dependenciesOf(at).map((other) => `${other}:stage`);
    shape[`${at}:install`] = [`${at}:compile`];
    shape[`${at}:stage`] = [`${at}:install`];
    shape[`${at}:deploy`] = [`${at}:install`];
    shape[`${at}:build`] = [`${at}:stage`, `${at}:deploy`];
  }
  const { tasks } = graphOf(shape);
  for (const task of tasks) {
    Object.assign(task, { files: [], node: { recipe: {} } }, TRAITS[task.name]);
    task.signature.hashed = task.dependencies;
  }
  return tasks;
}

/** Stamps and a cache. Each option says whether something holds for a task. */
function worldOf({ isCurrent, isSpared, ranHere, isStored, isStoredByContent }) {
  const [stamped, stored] = [new Set(), new Set()];
  const record = { digest: 'same' };
  const find = (tasks, isThere) =>
    tasks.filter((task) => task.restoredBy && isThere(task) && stored.add(task)).length;
  const stamps = {
    isCurrent: (task) => stamped.has(task) || isCurrent(task),
    carryOver: (task) => isSpared(task) && stamped.add(task),
    recordOf: () => record,
    ranInPlace: (task, current) =>
      ranHere(task) &&
      [task, ...task.dependencies].every(
        (each) => each.recipe !== task.recipe || current.has(each),
      ),
  };
  const restorables = {
    lookUp: async (tasks) => find(tasks, isStored),
    lookUpByContent: async (tasks) => find(tasks, isStoredByContent),
    has: (task) => stored.has(task),
    recordOf: (task) => (stored.has(task) ? record : undefined),
    reject: (task) => stored.delete(task),
  };
  return { stamps, restorables };
}

function plannerOf(tasks, targets, world) {
  const model = { outputs: { areDeclared: true } };
  return new ReusePlanner({ tasks, targets, ...world, model, forced: new Set(), setscene: 'use' });
}

const upstreamOf = (task) =>
  new Set(task.dependencies.flatMap((each) => [each, ...upstreamOf(each)]));

async function randomBuild(t, seed) {
  const random = seeded(seed);
  const tasks = recipesOf(2 + random.below(7), (at) =>
    at === 0 ? [] : [...new Set([random.below(at), random.below(at)])],
  );
  const some = (most) => {
    const share = random.fraction() * most;
    const chosen = new Set(tasks.filter(() => random.fraction() < share));
    return (task) => chosen.has(task);
  };
  const world = worldOf({
    isCurrent: some(0.5),
    isSpared: some(1),
    ranHere: some(2),
    isStored: some(0.5),
    isStoredByContent: some(1),
  });
  const targets = [tasks.at(-1), random.pick(tasks), random.pick(tasks)];
  const planner = plannerOf(tasks, targets, world);
  const { begun } = planner;
  const [running, done] = [new Map(), new Set()];
  const isSettled = (task) =>
    ['current', 'covered'].includes(queue.actions.get(task)) || done.has(task);
  const perform = (task, action) => {
    const unsettled =
      action === 'run' ? [...upstreamOf(task)].filter((each) => !isSettled(each)) : [];
    if (unsettled.length > 0)
      t.fail(`seed ${seed}: ${task.label} began before ${labelsOf(unsettled)}`);
    return new Promise((resolve) => running.set(task, resolve));
  };
  const hooks = { begun, perform, select: (takenBack) => planner.select(takenBack) };
  const queue = new Queue(tasks, SCHEDULERS.speed(tasks), hooks, { slots: 1 + random.below(3) });
  planner.onChange = () => queue.reconsider();
  const ended = queue.run();

  for (await setImmediate(); ; await setImmediate()) {
    for (const task of done) if (!begun.has(task) || running.has(task)) done.delete(task);
    const { actions } = await select({
      tasks,
      targets,
      begun,
      current: planner.current,
      mustRun: planner.mustRun,
      setscene: true,
      isStored: world.restorables.has,
      hasWorkOf: (task) => world.stamps.ranInPlace(task, planner.current),
    });
    const differing = tasks.filter((task) => queue.actions.get(task) !== actions.get(task));
    t.deepEqual(labelsOf(differing), [], `seed ${seed}`);
    if (running.size === 0) break;

    const [task, finish] = random.pick([...running]);
    const fails = begun.get(task) === 'restore' && random.fraction() < 0.3;
    if (fails) world.restorables.reject(task);
    else if (task.restoredBy) await planner.produced(task, 'same');
    if (!fails) done.add(task);
    running.delete(task);
    finish(fails ? 'retry' : 'done');
  }
  await ended;
  t.deepEqual(labelsOf(tasks.filter((task) => !isSettled(task))), [], `seed ${seed}`);
}

test('a plan that follows each change equals one made from scratch', async (t) => {
  for (let seed = 0; seed < setting('PLANS', 200); seed += 1) await randomBuild(t, seed);
});

test('a saving costs the same however large the graph is', async (t) => {
  const lookUpsPerRecipe = async (count) => {
    const tasks = recipesOf(count, (at) => (at === 0 ? [] : [0]));
    const never = () => false;
    const world = worldOf({
      isCurrent: never,
      isSpared: ({ name }) => name === 'stage',
      ranHere: never,
      isStored: never,
      isStoredByContent: never,
    });
    let lookUps = 0;
    world.restorables.has = () => void (lookUps += 1);
    const planner = plannerOf(
      tasks,
      tasks.filter(({ name }) => name === 'stage'),
      world,
    );
    const hooks = {
      begun: planner.begun,
      select: (takenBack) => planner.select(takenBack),
      async perform(task) {
        if (task.restoredBy) await planner.produced(task, 'same');
        return 'done';
      },
    };
    const queue = new Queue(tasks, SCHEDULERS.basic(tasks), hooks, { slots: 1 });
    planner.onChange = () => queue.reconsider();
    await queue.run();
    t.is(planner.spared.size, count);
    return lookUps / count;
  };
  t.true((await lookUpsPerRecipe(200)) < 1.5 * (await lookUpsPerRecipe(20)));
});
