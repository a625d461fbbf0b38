import test from 'ava';
import { select } from '../../dist/reuse/selection.js';
import { graphOf, labelsOf } from './fakes.js';

const SHAPE = {
  'base:compile': [],
  'base:stage': ['base:compile'],
  'lib:compile': ['base:stage'],
  'lib:stage': ['lib:compile'],
  'app:compile': ['lib:stage'],
  'app:install': ['app:compile'],
};
const STORABLE = ['base:stage', 'lib:stage', 'app:install'];

/** The labels that get each action when app:install is built. */
async function decide({
  stored = [],
  current = [],
  mustRun = [],
  restoredBy = 'outputs',
  setscene = true,
  dispensable = false,
}) {
  const { tasks, named } = graphOf(
    SHAPE,
    Object.fromEntries(
      STORABLE.map((label) => [
        label,
        { restoredBy, details: { stages: label.endsWith('stage') ? 'target' : undefined } },
      ]),
    ),
  );
  const setOf = (labels) => new Set(labels.map((label) => named[label]));
  const { actions } = await select({
    tasks,
    targets: [named['app:install']],
    current: setOf(current),
    mustRun: setOf(mustRun),
    begun: new Map(),
    setscene,
    isStored: ({ label }) => stored.includes(label),
    canDoWithout: async () => dispensable,
  });
  const having = (action) => labelsOf(tasks.filter((task) => actions.get(task) === action));
  return { run: having('run'), restore: having('restore') };
}

test('with nothing at hand everything runs, and with everything current nothing does', async (t) => {
  t.deepEqual(await decide({}), { run: Object.keys(SHAPE), restore: [] });
  t.deepEqual(await decide({ current: Object.keys(SHAPE) }), { run: [], restore: [] });
});

test('tasks that only lead up to a restored or current one do not run', async (t) => {
  t.deepEqual(await decide({ stored: STORABLE }), { run: [], restore: STORABLE });
  t.deepEqual(await decide({ stored: ['app:install'] }), { run: [], restore: ['app:install'] });
  t.deepEqual(await decide({ current: ['app:install'] }), { run: [], restore: [] });
});

test('a task that runs gets its whole sysroot, even the parts behind a restored one', async (t) => {
  t.deepEqual(await decide({ stored: ['lib:stage'] }), {
    run: ['base:compile', 'base:stage', 'app:compile', 'app:install'],
    restore: ['lib:stage'],
  });
});

test('a forced task runs although it is stored or covered', async (t) => {
  t.deepEqual(await decide({ stored: STORABLE, mustRun: ['lib:stage'] }), {
    run: ['lib:compile', 'lib:stage'],
    restore: ['base:stage', 'app:install'],
  });
});

test('without setscene nothing is restored', async (t) => {
  t.deepEqual(await decide({ stored: STORABLE, setscene: false }), {
    run: Object.keys(SHAPE),
    restore: [],
  });
});

test('the metadata says whether a setscene task needs those before it', async (t) => {
  t.deepEqual(await decide({ stored: STORABLE, restoredBy: 'setscene' }), {
    run: [],
    restore: STORABLE,
  });
  t.deepEqual(await decide({ stored: STORABLE, restoredBy: 'setscene', dispensable: true }), {
    run: [],
    restore: ['app:install'],
  });
});
