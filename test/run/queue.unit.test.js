import { setImmediate } from 'node:timers/promises';
import test from 'ava';
import { Queue } from '../../dist/run/queue.js';
import { SCHEDULERS } from '../../dist/run/schedulers.js';
import { graphOf, labelsOf } from './fakes.js';

/**
 * A queue whose tasks end only when the test says so. Each step gives the labels of those that are
 * running.
 */
function stepped(
  shape,
  { traits, actions = {}, overrides, scheduler = SCHEDULERS.basic, ...options } = {},
) {
  const { tasks } = graphOf(shape, traits);
  const running = new Map();
  const begun = new Map();
  const queue = new Queue(
    tasks,
    scheduler(tasks),
    {
      begun,
      select: async () =>
        new Map(
          tasks.map((task) => [
            task,
            (overrides ? undefined : begun.get(task)) ?? actions[task.label] ?? 'run',
          ]),
        ),
      perform: (task) => new Promise((resolve) => running.set(task.label, resolve)),
    },
    { slots: 2, keepGoing: false, restoreOnly: false, ...options },
  );
  const rig = {
    queue,
    ended: false,
    running: () => setImmediate().then(() => [...running.keys()]),
  };
  rig.finish = async (label, completion = 'done') => {
    await rig.running();
    running.get(label)(completion);
    running.delete(label);
    return rig.running();
  };
  queue.run().then(() => (rig.ended = true));
  return rig;
}

const DIAMOND = {
  'a:x': [],
  'b:x': ['a:x'],
  'c:x': ['a:x'],
  'd:x': ['a:x'],
  'e:x': ['b:x', 'c:x', 'd:x'],
};
const INDEPENDENT = { 'a:x': [], 'a:y': ['a:x'], 'b:x': [], 'c:x': [] };

test('a task starts when its dependencies are done and a slot is free', async (t) => {
  const rig = stepped(DIAMOND);
  t.deepEqual(await rig.running(), ['a:x']);
  t.deepEqual(await rig.finish('a:x'), ['b:x', 'c:x']);
  t.deepEqual(await rig.finish('c:x'), ['b:x', 'd:x']);
  t.deepEqual(await rig.finish('b:x'), ['d:x']);
  t.deepEqual(await rig.finish('d:x'), ['e:x']);
  t.false(rig.ended);
  await rig.finish('e:x');
  t.true(rig.ended);
});

test('after a failure the running tasks finish and no other starts', async (t) => {
  const rig = stepped(INDEPENDENT);
  t.deepEqual(await rig.finish('a:x', 'failed'), ['b:x']);
  t.false(rig.ended);
  t.deepEqual(await rig.finish('b:x'), []);
  t.true(rig.ended);
});

test('keeping going skips only what depends on the failure', async (t) => {
  const rig = stepped(INDEPENDENT, { keepGoing: true });
  t.deepEqual(await rig.finish('a:x', 'failed'), ['b:x', 'c:x']);
  await rig.finish('b:x');
  t.deepEqual(await rig.finish('c:x'), []);
  t.true(rig.ended);
});

test('stopping starts nothing more, even when keeping going', async (t) => {
  const rig = stepped(INDEPENDENT, { keepGoing: true, slots: 1 });
  await rig.running();
  rig.queue.stop();
  t.deepEqual(await rig.finish('a:x'), []);
  t.true(rig.ended);
});

test('a current task is passed over, but holds its dependents back until what is before it has run', async (t) => {
  const rig = stepped(
    { 'a:x': [], 'b:x': ['a:x'], 'c:x': ['b:x'] },
    { actions: { 'b:x': 'current' } },
  );
  t.deepEqual(await rig.running(), ['a:x']);
  t.deepEqual(await rig.finish('a:x'), ['c:x']);
});

test('restoring comes first, and when it fails the tasks before it run after all', async (t) => {
  const actions = { 'b:compile': 'covered', 'b:install': 'restore' };
  const rig = stepped(
    { 'a:x': [], 'b:compile': [], 'b:install': ['b:compile'] },
    { actions, slots: 1 },
  );
  t.deepEqual(await rig.running(), ['b:install']);
  Object.assign(actions, { 'a:x': 'current', 'b:compile': 'run', 'b:install': 'run' });
  t.deepEqual(await rig.finish('b:install', 'retry'), ['b:compile']);
  t.deepEqual(await rig.finish('b:compile'), ['b:install']);
});

test('a recipe is not built while its files are being restored', async (t) => {
  const rig = stepped({ 'a:x': [], 'a:y': [] }, { actions: { 'a:y': 'restore' } });
  t.deepEqual(await rig.running(), ['a:y']);
  t.deepEqual(await rig.finish('a:y'), ['a:x']);
});

test('with restoreOnly nothing runs', async (t) => {
  const rig = stepped(INDEPENDENT, { actions: { 'c:x': 'restore' }, restoreOnly: true });
  t.deepEqual(await rig.running(), ['c:x']);
  await rig.finish('c:x');
  t.true(rig.ended);
});

test('[number_threads] and a shared stamp each keep tasks apart', async (t) => {
  const [single, shared] = [{ details: { threads: 1 } }, { signature: { marker: 'one' } }];
  const traits = { 'a:fetch': single, 'b:fetch': single, 'c:x': shared, 'd:y': shared };
  const rig = stepped({ 'a:fetch': [], 'b:fetch': [], 'c:x': [], 'd:y': [] }, { traits, slots: 4 });
  t.deepEqual(await rig.running(), ['a:fetch', 'c:x']);
  t.deepEqual(await rig.finish('a:fetch'), ['c:x', 'b:fetch']);
  t.deepEqual(await rig.finish('c:x'), ['b:fetch', 'd:y']);
});

test('a scheduler may hold tasks back, but not all of them for ever', async (t) => {
  const rig = stepped(INDEPENDENT, {
    scheduler: (tasks) => ({ ...SCHEDULERS.basic(tasks), pick: async () => undefined }),
  });
  t.deepEqual(await rig.running(), ['a:x']);
  t.deepEqual(await rig.finish('a:x'), ['a:y']);
});

test('each built-in scheduler has its order', (t) => {
  const { tasks } = graphOf({
    'leaf:x': [],
    'lib:x': [],
    'app:x': [],
    'lib:y': ['lib:x'],
    'app:y': ['app:x', 'lib:y'],
    'lib:docs': ['lib:x'],
  });
  const order = (name) => {
    const { rank } = SCHEDULERS[name](tasks);
    return labelsOf(tasks.toSorted((a, b) => rank.get(a) - rank.get(b)));
  };
  t.deepEqual(order('basic'), labelsOf(tasks));
  t.deepEqual(order('speed'), ['lib:x', 'app:x', 'lib:y', 'leaf:x', 'app:y', 'lib:docs']);
  t.deepEqual(order('completion'), ['lib:x', 'lib:y', 'lib:docs', 'app:x', 'app:y', 'leaf:x']);
});

test('the longest chain starts first, by the times that its tasks last took', async (t) => {
  const shape = {
    'fan:x': [],
    'f1:x': ['fan:x'],
    'f2:x': ['fan:x'],
    'f3:x': ['fan:x'],
    'slow:x': [],
    ...INDEPENDENT,
    'a:z': ['a:y'],
  };
  const firstOf = (times) =>
    stepped(shape, { slots: 1, scheduler: (tasks) => SCHEDULERS.chain(tasks, times) }).running();
  t.deepEqual(await firstOf(() => undefined), ['a:x']);
  t.deepEqual(await firstOf(({ label }) => (label === 'slow:x' ? 100 : 10)), ['slow:x']);
});

test('running tasks stay within the memory budget, and one that exceeds it runs alone', async (t) => {
  const needs = { 'a:x': 6, 'b:x': 6, 'c:x': 3, 'd:x': 50 };
  const budget = { total: 10, needOf: ({ label }) => needs[label] };
  const rig = stepped({ 'a:x': [], 'b:x': [], 'c:x': [], 'd:x': [] }, { slots: 4, budget });
  t.deepEqual(await rig.running(), ['a:x', 'c:x']);
  t.deepEqual(await rig.finish('a:x'), ['c:x', 'b:x']);
  t.deepEqual(await rig.finish('b:x'), ['c:x']);
  t.deepEqual(await rig.finish('c:x'), ['d:x']);
});

test('a restored task runs after all when a later one turns out to need its work', async (t) => {
  const actions = { 'a:x': 'restore', 'a:y': 'restore' };
  const rig = stepped({ 'a:x': [], 'a:y': ['a:x'] }, { actions, overrides: true });
  t.deepEqual(await rig.finish('a:x'), ['a:y']);
  Object.assign(actions, { 'a:x': 'run', 'a:y': 'run' });
  t.deepEqual(await rig.finish('a:y', 'retry'), ['a:x']);
  t.deepEqual(await rig.finish('a:x'), ['a:y']);
});
