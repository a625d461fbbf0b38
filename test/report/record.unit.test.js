import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { readBuildRecord } from '../../dist/report/build-record.js';
import { readLogIndex } from '../../dist/report/log-index.js';
import { recipeStatus } from '../../dist/report/recipe-status.js';
import { Recorder } from '../../dist/report/recorder.js';
import { analyse } from '../../dist/report/analysis.js';
import { chooseLogs, logFileOf, parseLogQuery } from '../../dist/report/log-choice.js';
import { LogReader } from '../../dist/report/log-reader.js';
import { chromeTrace } from '../../dist/report/trace.js';
import { eventsOf, recordOf, temporaryFolder } from './builds.js';

const timed = (startMs, durationMs, more) => ({ startMs, durationMs, ...more });
const failure = { error: { code: 'task', message: 'it broke' } };
const refusal = (t, work) => t.throws(work).diagnostic;

test('a build that starts no task writes nothing, and leaves the last record', (t) => {
  const folder = temporaryFolder(t);
  const idle = eventsOf([['a:do_compile', 'current', []]], 5);
  t.is(refusal(t, () => recordOf(folder, idle)).code, 'no-record');
  t.deepEqual(fs.readdirSync(folder), []);
  const record = recordOf(folder, eventsOf([['a:do_compile', 'ran', [], timed(0, 5)]], 5));
  t.deepEqual(recordOf(folder, idle), record);
});

test('of a long log, the record keeps the last whole lines', (t) => {
  const folder = temporaryFolder(t);
  const log = path.join(folder, 'log');
  fs.writeFileSync(log, `${'a line\n'.repeat(50_000)}the cause\n`);
  const [{ logTail }] = recordOf(
    folder,
    eventsOf([['a:do_compile', 'failed', [], timed(0, 5, { log, ...failure })]], 5),
  ).tasks;
  t.regex(logTail, /^…\n(a line\n){18000,19000}the cause\n$/);
});

test('an interrupted build is recorded as far as it got', (t) => {
  const folder = temporaryFolder(t);
  const recorder = new Recorder(folder, t.fail);
  const tasks = [
    ['a:do_fetch', 'ran', [], timed(0, 5)],
    ['a:do_compile', 'ran', [0], timed(5, 5)],
    ['a:do_install', 'ran', [1]],
  ];
  for (const event of eventsOf(tasks, 10).slice(0, 4)) recorder.onEvent(event);
  t.is(readLogIndex(folder).latest.get('a:do_compile').status, 'running');
  recorder.close();
  const { outcome, tasks: shown } = analyse(readBuildRecord(folder), '/');
  t.deepEqual(
    [outcome, ...shown.map(({ status }) => status)],
    ['interrupted', 'ran', 'stopped', 'skipped'],
  );
  t.is(readLogIndex(folder).latest.get('a:do_compile').status, 'stopped');
});

test('a record that cannot be written is a warning, and one that cannot be read an error', (t) => {
  const folder = temporaryFolder(t);
  const file = path.join(folder, 'last-build.json');
  const codeFor = (text) =>
    refusal(t, () => [fs.writeFileSync(file, text), readBuildRecord(folder)]).code;
  t.deepEqual(['{"version":1,"ta', 'null', '{"version":1}', '{"version":2}'].map(codeFor), [
    'record-damaged',
    'record-damaged',
    'record-damaged',
    'record-version',
  ]);
  const warnings = [];
  const recorder = new Recorder(file, ({ diagnostic }) => warnings.push(diagnostic.code));
  for (const event of eventsOf([['a:do_compile', 'ran', [], timed(0, 5)]], 5))
    recorder.onEvent(event);
  t.deepEqual(warnings, ['record-unwritten']);
});

test('the critical path is the longest chain, and the trace has no overlap on a thread', (t) => {
  const data = analyse(
    recordOf(
      temporaryFolder(t),
      eventsOf(
        [
          ['a:do_short', 'ran', [], timed(0, 10)],
          ['a:do_long', 'ran', [], timed(0, 300)],
          ['a:do_spared', 'current', [1]],
          ['b:do_install', 'restored', [1], timed(20, 200)],
          ['c:do_compile', 'ran', [0, 2, 3], timed(300, 50, { node: 'worker-1' })],
          ['c:do_stage', 'restored', [4], timed(350, 5)],
        ],
        400,
      ),
    ),
    '/',
  );
  t.deepEqual(data.criticalPath, [1, 4, 5]);
  const { traceEvents } = JSON.parse(chromeTrace(data));
  t.deepEqual(
    traceEvents
      .filter(({ ph }) => ph === 'X')
      .map(({ name, pid, tid, dur }) => [name, pid, tid, dur]),
    [
      ['a:do_short', 1, 1, 10_000],
      ['a:do_long', 1, 2, 300_000],
      ['b:do_install', 1, 1, 200_000],
      ['c:do_compile', 2, 3, 50_000],
      ['c:do_stage', 1, 1, 5000],
    ],
  );
  t.deepEqual(
    traceEvents.filter(({ name }) => name === 'process_name').map(({ args }) => args.name),
    ['bakebox', 'worker-1'],
  );
});

test('logs are chosen across builds, and the last failure outlives its mending', (t) => {
  const folder = temporaryFolder(t);
  const build = (...tasks) =>
    recordOf(
      folder,
      eventsOf(
        tasks.map(([label, status, more]) => [label, status, [], timed(0, 1, more)]),
        1,
      ),
    );
  const chosen = (target) => chooseLogs(readLogIndex(folder), parseLogQuery(target));
  const logs = (target) => chosen(target).map(({ log }) => log);
  build(
    ['a:do_fetch', 'ran', { log: '1' }],
    ['mc:arm:a:do_fetch', 'ran', { log: '2' }],
    ['b:do_install', 'restored'],
  );
  t.is(refusal(t, () => chosen()).code, 'no-failure');
  build(['a:do_compile', 'failed', { log: '3', ...failure }], ['c:do_fetch', 'failed', failure]);
  t.deepEqual(
    [logs('a'), logs('a:fetch'), logs('mc:arm:a:do_fetch'), logs('a:install')],
    [['3'], ['1'], ['2'], []],
  );
  t.deepEqual(refusal(t, () => logFileOf(chosen()[0])).details, ['it broke']);
  build(['a:do_compile', 'failed', { log: '4', ...failure }]);
  build(['a:do_compile', 'ran', { log: '5' }]);
  build(['d:do_compile', 'ran', { log: '6' }]);
  t.deepEqual([logs(), logs('a')], [['4'], ['1', '5']]);
  t.regex(refusal(t, () => logFileOf(chosen('b')[0])).message, /restored from the cache/);
  t.regex(refusal(t, () => logFileOf(chosen('d')[0])).message, /has been removed/);
  t.is(refusal(t, () => parseLogQuery('a:b:c')).code, 'usage');
});

test('a log reads the same however it is cut into pieces', async (t) => {
  const file = path.join(temporaryFolder(t), 'log');
  let text = '';
  const reader = new LogReader(file, (piece) => (text += piece));
  for (const byte of Buffer.from('\x1b[1;31m日本\x1b[0m\r\n1%\r2%\x1b[2J\x1b')) {
    fs.appendFileSync(file, Buffer.from([byte]));
    await reader.read();
  }
  await reader.finish();
  t.is(text, '日本\n1%\n2%\\x1b[2J\\x1b\n');
});

test('a recipe whose tasks were not all reached is unfinished', (t) => {
  const folder = temporaryFolder(t);
  const statusOf = (record, recipe) =>
    recipeStatus(analyse(record, '/').tasks.filter(({ label }) => label.startsWith(recipe)));
  const events = eventsOf(
    [
      ['app:do_fetch', 'ran', [], timed(0, 5)],
      ['old:do_install', 'current', []],
      ['lib:do_compile', 'failed', [], timed(0, 5, failure)],
      ['app:do_compile', 'skipped', [0, 1, 2], { due: 'unreached' }],
    ],
    10,
  );
  const states = (record) => ['app', 'old', 'lib'].map((recipe) => statusOf(record, recipe));
  t.deepEqual(states(recordOf(folder, events)), ['unfinished', 'current', 'failed']);

  const recorder = new Recorder(folder, t.fail);
  recorder.onEvent({ type: 'queued', waiting: [0, 2, 3], current: [1], covered: [] });
  for (const event of events.slice(0, 4)) recorder.onEvent(event);
  recorder.close();
  t.deepEqual(states(readBuildRecord(folder)), ['unfinished', 'current', 'stopped']);
});
