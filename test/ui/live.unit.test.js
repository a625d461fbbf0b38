import test from 'ava';
import fc from 'fast-check';
import { Estimate } from '../../dist/ui/live/estimate.js';
import { layOut } from '../../dist/ui/live/layout.js';
import { highlighted, styleOf } from '../../dist/ui/live/style.js';
import { Progress } from '../../dist/ui/live/view.js';
import { widthOf } from '../../dist/ui/live/width.js';
import { plainListener } from '../../dist/ui/plain.js';
import { eventsOf, HOSTILE, result } from '../report/builds.js';

const ASCII = { colour: false, unicode: false };
const planned = (task, expectedMs, ...dependencies) => ({
  task,
  expectedMs,
  dependencies,
  noexec: false,
});
const started = (task, more) => ({
  type: 'task-started',
  task,
  restoring: false,
  reason: '',
  ...more,
});

test('the view follows a build', (t) => {
  const progress = new Progress(0);
  const lines = (now, columns = 79, rows = 20) =>
    layOut(progress.status(now), { columns, rows }, ASCII);
  progress.onEvent({ type: 'parse-progress', done: 1, total: 3 }, 0);
  t.deepEqual(lines(1000), ['Parsing  ##########--------------------  1/3  0:01']);
  const tasks = [
    planned('a:do_fetch', 10_000),
    planned('b:do_compile', 70_000),
    planned('b:do_install', 5000, 1),
  ];
  for (const event of [
    { type: 'planned', slots: 3, tasks },
    { type: 'queued', total: 5, toRun: 3, toRestore: 2, waiting: [0, 1, 2] },
    started('z:do_install', { restoring: true }),
    { type: 'task-finished', task: 'z:do_install', result: result('z:do_install', 'restored') },
    started('a:do_fetch'),
    started('b:do_compile', { node: 'worker-1' }),
    started('y:do_install', { restoring: true }),
    { type: 'task-progress', task: 'a:do_fetch', percent: 50, rate: '2M/s' },
  ])
    progress.onEvent(event, 2000);
  t.deepEqual(lines(6000), [
    'Building  ######------------------------  1/5  0:06  ~1:11 left',
    '  0:04  a:do_fetch                    ######------   50%  2M/s',
    '  0:04  b:do_compile on worker-1      last time 1:10',
    '  0:04  restore y:do_install',
  ]);
  t.deepEqual(lines(6000, 31, 3), [
    'Building  1/5  0:06  ~1:11 left',
    '  0:04  a:do_fetch          50%',
    '  and 2 more',
  ]);
});

test('no text makes the view too wide or too tall, or steers the terminal', (t) => {
  const text = fc
    .array(
      fc.constantFrom(
        'a',
        'do_compile',
        '日本語',
        '👩‍👩‍👧',
        'e\u0301',
        '\n',
        '\t',
        '\r',
        '\u202e',
        HOSTILE,
      ),
    )
    .map((parts) => parts.join(''));
  const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
  const task = fc.record({
    label: text,
    node: maybe(text),
    rate: maybe(text),
    percent: maybe(fc.nat(500)),
    elapsedMs: fc.nat(1e8),
    expectedMs: fc.nat(1e8),
  });
  const size = fc.record({
    columns: fc.integer({ min: 1, max: 120 }),
    rows: fc.integer({ min: 1, max: 6 }),
  });
  t.notThrows(() =>
    fc.assert(
      fc.property(fc.array(task, { maxLength: 6 }), size, fc.boolean(), (tasks, room, unicode) => {
        const status = {
          activity: 'Building',
          elapsedMs: 5,
          count: { done: 1, total: 9 },
          failed: 1,
          leftMs: 9000,
          tasks,
        };
        const lines = layOut(status, room, { colour: false, unicode });
        return (
          lines.length <= room.rows &&
          lines.every((line) => widthOf(line) <= room.columns && !/[\p{Cc}\u202e]/u.test(line))
        );
      }),
    ),
  );
  t.deepEqual(['abc', '日本語', '👩‍👩‍👧', 'e\u0301', '█'].map(widthOf), [3, 6, 2, 1, 1]);
});

test('the time left is the longest chain or the shared work, and needs a history', (t) => {
  const left = (slots, tasks, spent = {}) =>
    new Estimate(tasks, slots).leftMs(new Map(tasks.map((_, at) => [at, spent[at] ?? 0])));
  const tasks = [
    planned('a:do_compile', 60),
    planned('b:do_compile', 20),
    planned('a:do_install', 10, 0),
  ];
  t.deepEqual(
    [left(1, tasks), left(4, tasks), left(4, tasks, { 0: 45 }), left(4, tasks, { 0: 500 })],
    [90, 70, 25, 20],
  );
  t.is(left(1, [...tasks, planned('c:do_compile', undefined)]), 130);
  t.is(
    left(1, [planned('a:do_fetch', 1), planned('a:do_compile'), planned('a:do_install')]),
    undefined,
  );
});

test('a terminal gets a recap in place of a line for each task', (t) => {
  const printed = (live) => {
    let text = '';
    const events = eventsOf(
      [
        ['zlib:do_compile', 'skipped', [], { savedMs: 60_000 }],
        ['zlib:do_install', 'restored', [0], { startMs: 0, durationMs: 10, savedMs: 5000 }],
        ['app:do_compile', 'ran', [1], { startMs: 10, durationMs: 2000, node: 'worker-1' }],
      ],
      2500,
    ).map((event) => (event.task === 'app:do_compile' ? { ...event, node: 'worker-1' } : event));
    events.forEach(plainListener({ out: (line) => (text += line), err: t.fail, quiet: 0, live }));
    return text.trimEnd().split('\n');
  };
  const verdict = 'Build succeeded: 1 ran, 1 restored, 1 skipped (2.5 s).';
  t.deepEqual(printed(false), [
    '[1/1] restore zlib:do_install',
    '[2/2] app:do_compile on worker-1',
    'Saved 1 min 5 s of task time.',
    verdict,
  ]);
  t.deepEqual(printed(true), [
    verdict,
    '  ran: app (2.0 s)',
    '  restored: zlib',
    '  nodes: worker-1 (1 task)',
    '  saved: 1 min 5 s of task time',
  ]);
});

test('NO_COLOR and a dumb terminal turn colours off', (t) => {
  t.deepEqual(
    [{}, { NO_COLOR: '' }, { NO_COLOR: '1' }, { TERM: 'dumb' }].map((env) =>
      highlighted('ERROR: x', styleOf(env)),
    ),
    ['\x1b[31mERROR:\x1b[0m x', '\x1b[31mERROR:\x1b[0m x', 'ERROR: x', 'ERROR: x'],
  );
});
