import test from 'ava';
import { divide } from '../../dist/swarm/division.js';
import { graphOf, labelsOf } from './tasks.js';

const sent = (graph) => labelsOf(divide(graph).units.keys()).sort();
const reasonFor = (graph, label) => divide(graph).reasons.get(graph.task(label));

test("a recipe's tasks go as one unit, after its dependencies", (t) => {
  const graph = graphOf({ lib: {}, app: { do_compile: { also: ['lib:do_stage'] } } });
  const unit = divide(graph).units.get(graph.task('app:do_fetch'));
  t.deepEqual(labelsOf(unit.tasks), [
    'app:do_fetch',
    'app:do_compile',
    'app:do_install',
    'app:do_stage',
  ]);
  t.deepEqual(labelsOf(unit.after), ['lib:do_stage']);
});

test('a [noexec] task in the middle does not split a unit, and its dependencies count', (t) => {
  const graph = graphOf({ lib: {}, app: { do_compile: { noexec: true, also: ['lib:do_stage'] } } });
  const unit = divide(graph).units.get(graph.task('app:do_install'));
  t.deepEqual(labelsOf(unit.tasks), ['app:do_fetch', 'app:do_install', 'app:do_stage']);
  t.deepEqual(labelsOf(unit.after), ['lib:do_stage']);
});

test('a task that needs the client stays there, with those before it', (t) => {
  const obstacles = {
    'needs the network': { network: true },
    'has [number_threads]': { threads: 1 },
    'mounts /opt/sdk': { mounts: [{ source: '/opt/sdk' }] },
    'mounts /src': { mounts: [{ source: '/src', writable: true }], inputs: ['/src'] },
  };
  for (const [reason, flags] of Object.entries(obstacles)) {
    const graph = graphOf({ app: { do_compile: flags } });
    t.deepEqual(sent(graph), ['app:do_install', 'app:do_stage']);
    t.is(reasonFor(graph, 'app:do_fetch'), `do_compile ${reason}`);
  }
});

test('a mount of signed input files travels', (t) => {
  t.is(
    sent(
      graphOf({
        app: { do_fetch: { inputs: ['/src/'] }, do_compile: { mounts: [{ source: '/src' }] } },
      }),
    ).length,
    4,
  );
});

test('a task stays if it is wanted for more than declared outputs', (t) => {
  t.deepEqual(sent(graphOf({ app: {} }, ['app:do_compile'])), []);
  const tested = graphOf({
    app: { do_test: { after: ['do_install'] }, do_build: { also: ['do_test'] } },
  });
  t.deepEqual(sent(tested), ['app:do_stage']);
  t.is(reasonFor(tested, 'app:do_compile'), 'do_test declares no [outputs]');
  const watched = graphOf({ lib: {}, app: { do_compile: { also: ['lib:do_fetch'] } } });
  t.false(sent(watched).includes('lib:do_fetch'));
  t.true(sent(watched).includes('lib:do_compile'));
});

test('of two recipes that wait for each other in turn, one stays', (t) => {
  const late = (other) => ({
    do_deploy: { after: ['do_install', `${other}:do_stage`], outputs: true },
    do_build: { also: ['do_deploy'] },
  });
  const graph = graphOf({ one: late('two'), two: late('one'), free: {} });
  const recipes = new Set(sent(graph).map((label) => label.split(':')[0]));
  t.true(recipes.has('free'));
  t.is(recipes.size, 2);
  t.regex(reasonFor(graph, `${recipes.has('one') ? 'two' : 'one'}:do_install`), /take turns/);
});
