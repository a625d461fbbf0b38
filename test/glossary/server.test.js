import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { serverStatus, stopServer } from '../../dist/server/client.js';
import { BASE, drain, recipes } from '../commands/fixtures.js';
import { dockerTest, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

// The resident Python is the first process of its container, so its start time tells one container
// from another.
const REPORTER = `python do_compile() {
    import mine
    started = open("/proc/%d/stat" % os.getppid()).read().rpartition(")")[2].split()[19]
    bb.plain("report %s %s %s in %s" % (d.getVar("WORD"), d.getVar("OUTSIDE"), mine.VALUE, started))
    open(d.expand("\${TMPDIR}/made"), "w").close()
}
do_compile[nostamp] = "1"`;
const SLEEPER =
  'python do_compile() {\n    import time\n    bb.plain("asleep")\n    time.sleep(600)\n}';

function served(t, files = {}, options = {}) {
  const rig = Rig.buildDirectory(
    t,
    {
      ...BASE,
      ...recipes({ 'app_1.0': REPORTER, 'quick_1.0': '', 'sleeper_1.0': SLEEPER }),
      'conf/local.conf': 'WORD ?= "one"\naddpylib ${TOPDIR}/meta/lib mine\n',
      'meta/lib/mine/__init__.py': 'VALUE = "old"\n',
      ...files,
    },
    options,
  );
  const socket = path.join(rig.top, 'server.sock');
  Object.assign(rig.env, {
    BBSERVER: socket,
    BB_SERVER_TIMEOUT: '300',
    BB_ENV_PASSTHROUGH_ADDITIONS: 'OUTSIDE',
    OUTSIDE: 'x',
  });
  t.teardown(() => stopServer(socket));
  const report = async () => {
    const [, words, container] = /report (.*) in (\d+)/.exec(
      (await rig.succeed('bitbake', 'app')).stdout,
    );
    return { words, container };
  };
  return { rig, socket, report };
}

executorTest('with the derived caches off, the server keeps no container', async (t) => {
  const { report } = served(t, {}, { env: { BAKEBOX_DERIVED_CACHES: '0' } });
  const [first, second] = [await report(), await report()];
  t.is(second.words, first.words);
  t.not(second.container, first.container);
});

async function until(condition) {
  while (!(await condition())) await sleep(50);
}

dockerTest(
  'BBSERVER keeps the container between commands, until a directory that it mounts is replaced',
  async (t) => {
    const { rig, report } = served(t, {}, { executor: 'docker' });
    rig.append('conf/local.conf', 'TMPDIR = "${TOPDIR}/../elsewhere"\n');
    const first = await report();
    t.deepEqual(await report(), first);
    rig.remove('../elsewhere');
    t.not((await report()).container, first.container);
    t.true(rig.exists('../elsewhere/made'));
  },
);

executorTest('the server notices every edit', async (t) => {
  const { rig, socket, report } = served(t);
  const first = await report();
  const pid = await serverStatus(socket);
  t.is(first.words, 'one x old');
  t.is(fs.statSync(socket).mode & 0o777, 0o600);

  rig.append('meta/recipes/app_1.0.bb', 'WORD .= "+recipe"\n');
  t.deepEqual(await report(), { ...first, words: 'one+recipe x old' });
  rig.write({ 'meta/recipes/app_%.bbappend': 'WORD .= "+append"\n' });
  t.deepEqual(await report(), { ...first, words: 'one+recipe+append x old' });
  rig.write({ 'meta/lib/mine/__init__.py': 'VALUE = "newer"\n' });
  t.is((await report()).words, 'one+recipe+append x newer');
  rig.append('conf/local.conf', 'WORD = "two"\n');
  t.is((await report()).words, 'two+recipe+append x newer');
  rig.env.OUTSIDE = 'y';
  t.is(await rig.value('OUTSIDE'), 'y');

  rig.write(recipes({ 'fresh_1.0': 'not a statement' }));
  t.like(await rig.run('bitbake', 'fresh'), { code: 1 });
  rig.write(recipes({ 'fresh_1.0': '' }));
  t.deepEqual((await rig.build('fresh')).ran, ['fresh:do_compile']);
  t.is(await serverStatus(socket), pid);
  const alone = await rig.start(['bitbake', 'fresh'], {
    env: { BBSERVER: '', BB_SERVER_TIMEOUT: '' },
  }).finished;
  t.regex(alone.stdout, /from dependency cache.\n.*2 tasks of which 2 didn't/);

  t.regex((await rig.succeed('bitbake', '-m')).stdout, /has stopped/);
  t.false(fs.existsSync(socket));
  t.is((await rig.run('bitbake', '--status-only')).code, 1);
});

executorTest('Ctrl-C cancels the build, and a killed server is replaced', async (t) => {
  const { rig, socket } = served(t);
  const cancelled = rig.start(['bitbake', 'sleeper']);
  await cancelled.printed(/asleep/);
  const pid = await serverStatus(socket);
  const waiting = rig.start(['bitbake', 'quick']);
  await waiting.printed(/waiting for the server/);
  cancelled.child.kill('SIGINT');
  t.is((await cancelled.finished).code, 130);
  t.is((await waiting.finished).code, 0);
  t.is(await serverStatus(socket), pid);

  const orphaned = rig.start(['bitbake', 'sleeper']);
  await orphaned.printed(/asleep/);
  process.kill(pid, 'SIGKILL');
  t.regex((await orphaned.finished).stderr, /ended before the command did/);
  t.true(fs.existsSync(socket));
  await Promise.all([
    rig.succeed('bitbake', '-f', '-c', 'compile', 'quick'),
    rig.succeed('bitbake', '-p'),
  ]);
  t.deepEqual(drain(rig), ['quick', 'quick']);
});

executorTest(
  "BB_SERVER_TIMEOUT in the configuration starts the project's server, which exits when idle",
  async (t) => {
    const rig = Rig.buildDirectory(t, { 'conf/local.conf': 'BB_SERVER_TIMEOUT = "300"\n' });
    await rig.succeed('bitbake', '-p');
    const [, socket] = /at (.*)/.exec((await rig.succeed('bitbake', '--status-only')).stdout);
    t.teardown(() => stopServer(socket));
    t.is(fs.statSync(path.dirname(socket)).mode & 0o777, 0o700);
    await rig.succeed('bitbake', '-T', '0.1', '-p');
    await until(() => !fs.existsSync(socket));
  },
);

test('BBSERVER cannot name another machine, or a file that is not a socket', async (t) => {
  const rig = new Rig(t, { precious: 'text' });
  const refusal = async (BBSERVER) =>
    (await rig.start(['bitbake', '-p'], { env: { BBSERVER } }).finished).stderr;
  t.regex(await refusal('builder.invalid:1234'), /takes no connections from the network/);
  t.regex(await refusal('./precious'), /precious is not a socket/);
  t.is(rig.read('precious'), 'text');
});
