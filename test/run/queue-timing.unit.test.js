import test from 'ava';
import { Queue } from '../../dist/run/queue.js';

test('a chain is run to its end, however soon its tasks finish', async (t) => {
  for (let ticks = 0; ticks < 8; ticks += 1) {
    const tasks = ['a', 'b', 'c', 'd'].map((name) => ({
      name,
      noexec: true,
      signature: {},
      details: {},
    }));
    for (const [index, task] of tasks.entries())
      Object.assign(task, {
        dependencies: index > 0 ? [tasks[index - 1]] : [],
        dependents: tasks.slice(index + 1, index + 2),
      });
    const performed = [];
    await new Queue(
      tasks,
      { rank: new Map() },
      {
        begun: new Map(),
        select: async () => new Map(tasks.map((task) => [task, 'run'])),
        perform: async ({ name }) => {
          for (let tick = 0; tick < ticks; tick += 1) await undefined;
          performed.push(name);
          return 'done';
        },
      },
      { slots: 2 },
    ).run();
    t.is(performed.join(''), 'abcd', `finishing after ${ticks} microtasks`);
  }
});
