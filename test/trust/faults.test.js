// The long version: BAKEBOX_TEST_KILLS=100 npx ava --timeout 2h test/trust/faults.test.js With
// BAKEBOX_TEST_RESTART set to a command that restarts the engine, that is used in place of cutting
// its connections.
import { execFileSync, execSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { installed, workOf } from '../layer/support.js';
import { dockerTest, engineEnv, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { seeded, setting } from './random.js';

const PARTS = [1, 2, 3, 4, 5];

/**
 * lib writes its output bit by bit, and if there is a file `hold` waits halfway. app adds up what
 * lib staged.
 */
const project = (word) => ({
  'bakebox.yaml': 'version: 1\nlayers: [./recipes]\ntargets: [app]\n',
  'recipes/lib.bb': `do_compile() {\n    echo ${word} >> word\n}
do_install() {
    for part in ${PARTS.join(' ')}; do
        yes $(cat word) $part | head -n 100000 > \${D}/part$part || true
        while [ -e \${WORKDIR}/temp/hold ]; do touch \${WORKDIR}/temp/holding; sleep 0.05; done
        sleep 0.02
    done
}\n`,
  'recipes/app.bb': `DEPENDS = "lib"\ndo_compile() {\n    cat \${RECIPE_SYSROOT}/part* | uniq -c >> counts\n}
do_install() {\n    cp counts \${D}/out\n}\n`,
});

async function expectRecovery(t, rig, word, note = '') {
  const build = await rig.build();
  t.true(build.ok, `${note}\n${build.output}`);
  t.deepEqual(
    installed(rig, 'app').trim().split(/\n\s*/),
    PARTS.map((part) => `100000 ${word} ${part}`),
    note,
  );
  return build;
}

/** The same from the cache alone, which shows that nothing partial got into it. */
async function expectSoundCache(t, rig, word) {
  rig.remove('build/tmp');
  t.deepEqual((await expectRecovery(t, rig, word)).ran, []);
  t.is(
    fs.statSync(rig.path(`${workOf(rig, 'lib')}/image/part5`)).size,
    100000 * `${word} 5\n`.length,
  );
}

async function containersOf(pid) {
  const docker = await (await connectEngine(engineEnv)).client();
  const all = await docker.listContainers({ all: true, filters: { label: ['bakebox.owner'] } });
  const owned = all.filter(({ Labels }) => Labels['bakebox.owner'].split(' ')[4] === String(pid));
  return owned.map(({ Id }) => docker.getContainer(Id));
}

/** The engine lists a container until its removal, begun by someone else, has ended. */
async function expectNoOrphans(t, pid) {
  const stateOf = (container) =>
    container.inspect().then(
      ({ State }) => State.Status,
      () => '',
    );
  const states = await Promise.all((await containersOf(pid)).map(stateOf));
  t.deepEqual(
    states.filter((state) => state && state !== 'removing'),
    [],
  );
}

/**
 * Starts a build, does `mishap` while lib's output is half written, and gives the build's result.
 */
async function midTask(rig, mishap) {
  const temp = `${workOf(rig, 'lib')}/temp`;
  rig.remove(`${temp}/holding`);
  rig.write({ [`${temp}/hold`]: '' });
  const { child, finished } = rig.start(['build']);
  while (!rig.exists(`${temp}/holding`) && child.exitCode === null) await setTimeout(20);
  await mishap(child.pid);
  rig.remove(`${temp}/hold`);
  return { ...(await finished), pid: child.pid };
}

dockerTest(
  'after SIGKILL at any moment, the next build gives the right bytes and leaves no orphan',
  async (t) => {
    const random = seeded(setting('SEED', 1));
    const rig = new Rig(t, project('first'), { executor: 'docker' });
    const startedAt = Date.now();
    await expectRecovery(t, rig, 'first');
    const span = Date.now() - startedAt;
    let word;
    for (let kills = 0, round = 0; kills < setting('KILLS', 2); round += 1) {
      // A word that was built before is restored, so that restoring is interrupted too.
      word = `word${random.below(3) === 0 ? random.below(round) : round}`;
      rig.write(project(word));
      if (random.below(3) === 0) rig.remove('build');
      const { child, finished } = rig.start(['build']);
      const moment = Math.round(random.fraction() * span);
      await Promise.race([setTimeout(moment), finished]);
      child.kill('SIGKILL');
      if ((await finished).code === 'SIGKILL') kills += 1;
      await expectRecovery(t, rig, word, `round ${round}, killed after ${moment} ms`);
      await expectNoOrphans(t, child.pid);
      if (round % 5 === 4) await expectSoundCache(t, rig, word);
    }
    await expectSoundCache(t, rig, word);
  },
);

/**
 * Has the rig reach the engine through a relay. `away` runs with every connection cut, and none
 * accepted.
 */
async function interruptibleEngine(t, rig) {
  const open = new Set();
  const relay = net.createServer({ allowHalfOpen: true }, (client) => {
    const engine = net.connect({
      path: new URL(engineEnv.DOCKER_HOST).pathname,
      allowHalfOpen: true,
    });
    open.add(client).add(engine);
    client
      .on('error', () => engine.destroy())
      .pipe(engine)
      .on('error', () => client.destroy())
      .pipe(client);
  });
  const socket = path.join(rig.top, 'engine.sock');
  const listen = () => once(relay.listen(socket), 'listening');
  await listen();
  t.teardown(() => relay.close());
  rig.env.DOCKER_HOST = `unix://${socket}`;
  return async (away) => {
    relay.close();
    for (const connection of open) connection.destroy();
    await away();
    await listen();
  };
}

dockerTest(
  'a killed container or a restarted engine fails the task, and the next build recovers',
  async (t) => {
    const rig = new Rig(t, project('one'), { executor: 'docker' });
    const killContainers = async (pid) =>
      Promise.allSettled((await containersOf(pid)).map((each) => each.kill()));
    const killed = await midTask(rig, killContainers);
    t.is(killed.code, 1);
    t.regex(killed.stderr, /lib:do_install failed: its container stopped/);
    await expectRecovery(t, rig, 'one');

    rig.write(project('two'));
    const restart = process.env.BAKEBOX_TEST_RESTART;
    const interrupt = restart ? undefined : await interruptibleEngine(t, rig);
    const cut = await midTask(rig, (pid) =>
      restart ? execSync(restart) : interrupt(() => killContainers(pid)),
    );
    t.is(cut.code, 1);
    t.notRegex(cut.stderr, /internal error/);
    await expectRecovery(t, rig, 'two');
    await expectNoOrphans(t, cut.pid);
    await expectSoundCache(t, rig, 'two');
  },
);

executorTest.needing(process.getuid() === 0, 'root')(
  'what a task wrote to a full disk is not kept',
  async (t) => {
    const rig = new Rig(t, project('one'));
    const disks = [rig.path('build'), rig.cache];
    for (const disk of disks) {
      fs.mkdirSync(disk);
      execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=140m', 'tmpfs', disk]);
      t.teardown(() => execFileSync('umount', ['--lazy', disk]));
    }
    for (const [at, disk] of disks.entries()) {
      const [word, filler] = [`word${at}`, path.join(disk, 'filler')];
      rig.write(project(word));
      const full = await midTask(rig, () =>
        t.throws(() => fs.writeFileSync(filler, Buffer.alloc(140 << 20)), { code: 'ENOSPC' }),
      );
      t.is(full.code, 1);
      t.regex(full.stderr, /disk|space/);
      t.notRegex(full.stderr, /internal error/);
      fs.rmSync(filler);
      await expectRecovery(t, rig, word);
      await expectSoundCache(t, rig, word);
    }
  },
);

executorTest(
  'a second build waits for the first, and builds elsewhere share its cache meanwhile',
  async (t) => {
    const rig = new Rig(t, project('one'));
    const elsewhere = new Rig(t, project('one'), { env: { BAKEBOX_CACHE_DIR: rig.cache } });
    let second;
    const first = await midTask(rig, async () => {
      second = rig.start(['build']);
      await Promise.all([
        second.printed(/waiting for another build/),
        expectRecovery(t, elsewhere, 'one'),
      ]);
    });
    t.is(first.code, 0, first.output);
    t.regex((await second.finished).stdout, /Nothing to do/);
    await expectRecovery(t, rig, 'one');
  },
);

executorTest("a build recovers when every file of Bakebox's own is damaged", async (t) => {
  const rig = new Rig(t, project('one'));
  await expectRecovery(t, rig, 'one');
  for (const folder of [rig.path('build/.bakebox'), rig.cache]) {
    const files = fs
      .readdirSync(folder, { recursive: true })
      .map((name) => path.join(folder, name));
    for (const file of files.filter((each) => fs.lstatSync(each).isFile())) {
      fs.chmodSync(file, 0o644);
      fs.writeFileSync(file, 'damage '.repeat(1000));
    }
  }
  t.regex(
    (await expectRecovery(t, rig, 'one')).stderr,
    /stamps\.sqlite: this database was damaged/,
  );
  await expectSoundCache(t, rig, 'one');
});
