// What a real Swarm does only now and then, played by a script.
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import test from 'ava';
import { runJob } from '../../dist/swarm/job.js';
import { encodeReport } from '../../dist/swarm/protocol.js';
import { SwarmView } from '../../dist/swarm/view.js';

const NODES = ['a', 'b'].map((ID) => ({
  ID,
  Spec: { Availability: 'active' },
  Status: { State: 'ready' },
  Description: { Hostname: ID, Resources: { NanoCPUs: 1e9 } },
}));
const [STARTED, DONE] = [{ type: 'started', task: 1 }, { type: 'done' }];
const FULL = 'no suitable node (insufficient resources on 2 nodes)';
const fault = (code, lasting = false) => ({
  type: 'fault',
  diagnostic: { code, message: code },
  lasting,
});

/**
 * Each try is a list of moments: the state of its task, and its output so far. The last moment
 * lasts.
 */
function play(...tries) {
  const seen = { constraints: [], removed: 0, heard: [], warnings: [], repairs: 0 };
  let moments;
  let now;
  const manager = {
    createJob: async (_, template) => {
      moments = [...tries[seen.constraints.push(template.Placement.Constraints) - 1]];
      return 'service';
    },
    removeJob: async () => void (seen.removed += 1),
    nextView: async () => {
      await setImmediate();
      now = moments.shift() ?? now;
      const own = {
        ServiceID: 'service',
        NodeID: now.node,
        Status: { State: now.state ?? 'pending', Err: now.error },
      };
      return new SwarmView(NODES, [
        own,
        ...(now.others ? [{ NodeID: 'a', Status: { State: 'running' } }] : []),
      ]);
    },
    output: () => Readable.from(['noise\n', ...(now.says ?? []).map(encodeReport)]),
  };
  const description = {
    settings: { waitMs: -1 },
    briefing: { user: {}, teamCache: { storage: {} } },
    secret: {},
    platform: 'linux/amd64',
    demands: { constraints: [], cpus: 1, memory: 0 },
  };
  const ended = runJob({
    manager,
    description,
    title: 'app',
    signal: new AbortController().signal,
    onReport: (report, node) => seen.heard.push([node, report]),
    repair: async () => void (seen.repairs += 1),
    warn: ({ message }) => seen.warnings.push(message),
  });
  return ended.then(
    () => seen,
    (error) => ({ ...seen, failure: error.diagnostic }),
  );
}

test('a log that breaks off is read again, and each report is heard once', async (t) => {
  const long = { type: 'event', task: 1, event: { text: 'é\n😀'.repeat(9000) } };
  const running = { node: 'a', state: 'running', says: [STARTED] };
  const complete = { node: 'a', state: 'complete', says: [STARTED, long, DONE] };
  const { heard, removed, failure } = await play([running, running, complete]);
  t.deepEqual(
    [heard, removed, failure],
    [
      [
        ['a', STARTED],
        ['a', long],
      ],
      1,
      undefined,
    ],
  );
});

test('a job that a node rejects goes to another, and fails after three tries', async (t) => {
  const rejected = (node) => [{ node, state: 'rejected', error: 'No such image' }];
  const cornered = [
    { error: 'no suitable node (scheduling constraints not satisfied on 2 nodes)' },
  ];
  const { constraints, warnings, removed, failure } = await play(
    rejected('a'),
    rejected('b'),
    cornered,
    rejected('a'),
  );
  t.deepEqual(constraints, [[], ['node.id!=a'], ['node.id!=a', 'node.id!=b'], []]);
  t.deepEqual([warnings.length, removed], [2, 4]);
  t.is(failure.message, 'its job could not start on a: No such image (tried 3 times)');
});

test('damaged inputs are sent again, but a signature that differs ends the job', async (t) => {
  const says = (report) => [{ node: 'a', state: 'complete', says: [report] }];
  const { repairs, constraints, failure } = await play(
    says(fault('cache-damaged')),
    says(fault('swarm-mismatch', true)),
  );
  t.deepEqual([repairs, constraints, failure.code], [1, [[], []], 'swarm-mismatch']);
});

test('a job waits behind others, but not on a Swarm that is full of something else', async (t) => {
  const behind = { error: FULL, others: true };
  t.is(
    (await play([behind, behind, { node: 'b', state: 'complete', says: [DONE] }])).failure,
    undefined,
  );
  t.is((await play([{ error: FULL }])).failure.code, 'swarm-unplaceable');
});
