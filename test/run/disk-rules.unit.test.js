import test from 'ava';
import { DiskMonitor } from '../../dist/run/disk-monitor.js';
import { diskRules, warningInterval } from '../../dist/run/disk-rules.js';

const position = { file: 'local.conf', line: 3 };
const configured = (settings) => ({ settings, origins: { BB_DISKMON_DIRS: position } });
const rulesOf = (text) => diskRules(configured({ BB_DISKMON_DIRS: text }));

test('rules take units, either threshold, and both names for halting', (t) => {
  t.deepEqual(rulesOf('WARN,/a,1G,2K \n STOPTASKS,engine:,,5 ABORT,volume:v,3m'), [
    { action: 'WARN', place: '/a', least: { bytes: 2 ** 30, inodes: 2048 } },
    { action: 'STOPTASKS', place: 'engine:', least: { bytes: undefined, inodes: 5 } },
    { action: 'HALT', place: 'volume:v', least: { bytes: 3 * 2 ** 20, inodes: undefined } },
  ]);
  t.deepEqual(warningInterval(configured({ BB_DISKMON_WARNINTERVAL: ',7' })), {
    bytes: 50 * 2 ** 20,
    inodes: 7,
  });
});

test('a rule that cannot be read is an error at its line', (t) => {
  for (const text of [
    'PANIC,/a,1G',
    'WARN,relative,1G',
    'WARN,/a,,',
    'WARN,/a,lots',
    'WARN,/a,1,1,1',
    'WARN,volume:,1',
  ])
    t.like(t.throws(() => rulesOf(text)).diagnostic, { code: 'disk-monitor', position }, text);
});

test('a warning is repeated for each interval that is used up, and other actions are taken once', async (t) => {
  const breaches = [];
  let bytes;
  const monitor = new DiskMonitor({
    rules: rulesOf('WARN,engine:,100 STOPTASKS,engine:,85'),
    interval: { bytes: 10, inodes: 10 },
    engineSpace: async () => ({ bytes, inodes: undefined }),
    onBreach: ({ action, free }) => breaches.push(`${action} ${free}`),
    warn: ({ message }) => t.fail(message),
  });
  for (bytes of [100, 99, 90, 89, 84, 200, 80, 60]) await monitor.check();
  t.deepEqual(breaches, ['WARN 99', 'WARN 89', 'STOPTASKS 84', 'WARN 60']);
});
