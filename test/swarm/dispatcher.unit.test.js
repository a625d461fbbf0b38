import { setImmediate } from 'node:timers/promises';
import test from 'ava';
import { Dispatcher } from '../../dist/swarm/dispatcher.js';
import { divide } from '../../dist/swarm/division.js';
import { graphOf, labelsOf } from './tasks.js';

const ALL_OVER = { isSettled: () => true, isDone: () => true };

/** A dispatcher whose jobs the test plays. `expect` takes the actions that are not `run`. */
function dispatcherOf(recipes) {
  const graph = graphOf(recipes);
  const seen = { jobs: [], events: [], received: [], opened: 0 };
  const session = {
    roomFor: () => 1,
    receive: async (digest) => void seen.received.push(digest),
    close: async () => {},
    run: (job) =>
      new Promise((end, reject) => {
        seen.jobs.push({ ...job, end });
        job.signal.addEventListener('abort', reject);
      }),
  };
  const dispatcher = new Dispatcher({
    division: divide(graph),
    demandsOf: () => ({}),
    emit: (event) => seen.events.push(event),
    open: async () => (seen.opened += 1) && session,
  });
  const expect = (actions = {}, usual = 'run') =>
    dispatcher.expect(new Map(graph.tasks.map((task) => [task, actions[task.label] ?? usual])));
  const offer = (labels, progress = ALL_OVER) =>
    labelsOf(dispatcher.dispatch(labels.map(graph.task), progress));
  const finish = (job, label, node, ending = {}) => {
    job.onReport(graph.task(label), { type: 'started' }, node);
    job.onReport(graph.task(label), { type: 'ended', ending: { durationMs: 5, ...ending } }, node);
  };
  return { dispatcher, graph, seen, expect, offer, finish };
}

test('a build with nothing to send leaves the Swarm alone, and says what stays', async (t) => {
  const { seen, expect } = dispatcherOf({ app: {}, tool: { do_stage: { network: true } } });
  await expect({ 'tool:do_stage': 'run' }, 'current');
  t.is(seen.opened, 0);
  t.deepEqual(
    seen.events.map(({ diagnostic }) => diagnostic.details),
    [['tool: do_stage needs the network']],
  );
});

test('jobs go once their dependencies have settled, in order, and one more than fit', async (t) => {
  const { seen, expect, offer } = dispatcherOf({
    a: {},
    b: {},
    c: {},
    late: { do_compile: { also: ['a:do_stage'] } },
  });
  await expect();
  const ready = ['late:do_fetch', 'c:do_fetch', 'a:do_fetch', 'b:do_fetch'];
  t.deepEqual(offer(ready, { ...ALL_OVER, isSettled: () => false }), []);
  t.deepEqual(
    seen.jobs.map(({ tasks }) => tasks[0].label),
    ['c:do_fetch', 'a:do_fetch'],
  );
});

test('a job that runs twice does no harm: the first result of each task stands', async (t) => {
  const { dispatcher, graph, seen, expect, offer, finish } = dispatcherOf({ app: {} });
  await expect();
  offer(['app:do_fetch']);
  finish(seen.jobs[0], 'app:do_install', 'first', { digest: 'one' });
  finish(seen.jobs[0], 'app:do_install', 'second', { digest: 'two' });
  t.deepEqual(offer(['app:do_install', 'app:do_stage']), ['app:do_install']);
  const run = dispatcher.runOf(graph.task('app:do_install'));
  t.like(await run.follow(), { failure: undefined, durationMs: 5 });
  t.deepEqual([run.node, seen.received], ['first', ['one']]);
});

test('a job whose remaining tasks are spared is removed, and a later one makes the work directory again', async (t) => {
  const { dispatcher, seen, expect, offer, finish } = dispatcherOf({ app: {} });
  await expect();
  offer(['app:do_fetch']);
  for (const name of ['fetch', 'compile', 'install'])
    finish(seen.jobs[0], `app:do_${name}`, 'node');
  await expect({ 'app:do_stage': 'restore' });
  await setImmediate();
  t.false(dispatcher.busy);
  await expect();
  offer(['app:do_stage']);
  t.deepEqual(labelsOf(seen.jobs[1].tasks), ['app:do_fetch', 'app:do_compile', 'app:do_stage']);
});
