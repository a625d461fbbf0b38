// BB_PRESSURE_MAX_CPU, BB_PRESSURE_MAX_IO, BB_PRESSURE_MAX_MEMORY and BB_LOADFACTOR_MAX.
import test from 'ava';
import { loadLimit } from '../../dist/run/load-limit.js';
import { Queue } from '../../dist/run/queue.js';
import { SCHEDULERS } from '../../dist/run/schedulers.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { graphOf } from './fakes.js';

/** A limit on a machine whose clock, counters and load the test sets. */
function limited(settings, machine = { cpu: 0, io: 0, memory: 0 }) {
  const warnings = [];
  const gauges = {
    now: () => machine.ms ?? 0,
    stalled: (resource) => machine[resource],
    loadFactor: () => machine.load,
  };
  const limit = loadLimit(
    { settings, origins: {} },
    ({ message }) => warnings.push(message),
    gauges,
  );
  return { warnings, limit, at: (state) => Object.assign(machine, state) && limit() };
}

for (const resource of ['cpu', 'io', 'memory']) {
  test(`${resource} pressure holds tasks back while it is high`, (t) => {
    const name = `BB_PRESSURE_MAX_${resource.toUpperCase()}`;
    const { at } = limited({ [name]: '500' });
    t.is(at({ ms: 1000, [resource]: 400 }), undefined);
    t.is(at({ ms: 2000, [resource]: 1400 }), `${resource} pressure is 1000, and ${name} is 500`);
    t.truthy(at({ ms: 2250 }));
    t.is(at({ ms: 3000 }), undefined);
  });
}

test('the load factor counts only where no pressure limit applies', (t) => {
  const settings = { BB_LOADFACTOR_MAX: '1.5', BB_PRESSURE_MAX_CPU: '500' };
  t.is(limited(settings).at({ ms: 1000, load: 2 }), undefined);
  const { at, warnings } = limited(settings, {});
  t.regex(warnings.join(), /BB_PRESSURE_MAX_CPU has no effect/);
  t.is(at({ load: 1.5 }), undefined);
  t.regex(at({ load: 2 }), /2.00, and BB_LOADFACTOR_MAX is 1.5/);
  t.is(limited({ BB_LOADFACTOR_MAX: '' }).limit, undefined);
});

test('a busy machine runs one task, and more as soon as it is calm', async (t) => {
  const { tasks } = graphOf({ 'a:x': [], 'b:x': [] });
  const happened = [];
  let busy = 'busy';
  let secondStarted;
  const bothRunning = new Promise((resolve) => (secondStarted = resolve));
  await new Queue(
    tasks,
    SCHEDULERS.basic(tasks),
    {
      begun: new Map(),
      select: async () => new Map(tasks.map((task) => [task, 'run'])),
      perform: ({ label }) => {
        happened.push(label);
        if (label === 'b:x') secondStarted('done');
        return bothRunning;
      },
      heldBack: (why) => {
        happened.push(why);
        busy = undefined;
      },
    },
    { slots: 2, loadLimit: () => busy },
  ).run();
  t.deepEqual(happened, ['a:x', 'busy', 'b:x']);
});

executorTest('a limit that is no number above 0 is refused at its line', async (t) => {
  const rig = Rig.buildDirectory(t, { 'meta/recipes/a.bb': '' });
  for (const line of ['BB_PRESSURE_MAX_IO = "lots"', 'BB_LOADFACTOR_MAX = "0"']) {
    rig.write({ 'conf/local.conf': `${line}\n` });
    const { code, output } = await rig.run('bitbake', 'a');
    t.is(code, 1);
    t.regex(output, /local.conf:1.*BB_\w+ is "(lots|0)"/);
  }
});
