import test from 'ava';
import { readBytes, readDuration, showBytes } from '../../dist/common/amounts.js';
import { installed, recording } from '../layer/support.js';
import { executorTest, executors } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const holding = (megabytes, seconds) =>
  `python3 -c 'import time; held = b"x" * (${megabytes} << 20); time.sleep(${seconds})'`;

test('sizes and times are read as people write them', (t) => {
  const read = (reader) => (text) => reader({ name: 'X', text });
  t.deepEqual(['512M', '1.5g', '2 GiB', '100'].map(read(readBytes)), [
    2 ** 29,
    1.5 * 2 ** 30,
    2 ** 31,
    100,
  ]);
  t.deepEqual(
    ['90', '1.5s', '10m', '2h'].map(read(readDuration)),
    [90_000, 1500, 600_000, 7_200_000],
  );
  t.deepEqual([100, 2 ** 26, 1.5 * 2 ** 30].map(showBytes), ['100 B', '64 MiB', '1.5 GiB']);
  for (const text of ['lots', '-1G', '1,5G'])
    t.throws(() => read(readBytes)(text), { message: `X is "${text}"` });
});

for (const { kind, test: testOn } of executors) {
  testOn(`${kind}: a task is held to its memory, time and processors`, async (t) => {
    const rig = Rig.project(
      t,
      {
        'recipes/greedy.bb': `BAKEBOX_MEMORY_LIMIT:task-compile = "96M"\ndo_compile() {\n    ${holding(400, 600)}\n}\n`,
        'recipes/slow.bb':
          'BAKEBOX_TIMEOUT = "1h"\ndo_compile[timeout] = "1s"\ndo_compile() {\n    sleep 600\n}\n',
        'recipes/narrow.bb': `BAKEBOX_CPU_LIMIT = "0.9"\n${recording(
          kind === 'sandbox'
            ? 'nproc'
            : 'cat /sys/fs/cgroup/cpu.max 2>/dev/null || cat /sys/fs/cgroup/cpu/cpu.cfs_quota_us',
        )}`,
      },
      { executor: kind },
    );
    const { task, failed } = await rig.build('-k', 'world');
    t.deepEqual(failed, ['greedy:do_compile', 'slow:do_compile']);
    t.like(task('greedy:do_compile').error, {
      code: 'out-of-memory',
      message: 'greedy:do_compile failed: it ran out of memory and was killed; its limit is 96 MiB',
    });
    t.regex(task('slow:do_compile').error.message, /timed out after 1 s/);
    t.regex(installed(rig, 'narrow'), kind === 'sandbox' ? /^1$/ : /^90000\b/);
  });
}

executorTest(
  'tasks that needed too much memory last time to fit the budget together take turns',
  async (t) => {
    const recipe = `do_compile() {\n    ${holding(60, 0.6)}\n}\n`;
    const rig = Rig.project(
      t,
      { 'recipes/a.bb': recipe, 'recipes/b.bb': recipe },
      { env: { BAKEBOX_MEMORY_BUDGET: '100M' } },
    );
    const { task } = await rig.build('world', '-c', 'compile');
    t.true(task('a:do_compile').peakMemory > 60 * 2 ** 20);

    rig.remove('build');
    const again = await rig.build('world', '-c', 'compile');
    const [first, second] = ['a:do_compile', 'b:do_compile']
      .map(again.task)
      .sort((a, b) => a.startedAt - b.startedAt);
    t.true(second.startedAt >= first.startedAt + first.durationMs);

    rig.write({ 'recipes/a.bb': `${recipe}BAKEBOX_TIMEOUT = "soon"\n` });
    t.regex(
      (await rig.run('build', 'a')).stderr,
      /a\.bb:4: BAKEBOX_TIMEOUT is "soon"\n[^]*hint: Give a time such as/,
    );
  },
);
