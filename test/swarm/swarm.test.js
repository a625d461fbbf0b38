// Builds on a real Swarm of two engines. A job costs seconds, so each test checks much with few.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { runJob } from '../../dist/swarm/job.js';
import { Manager } from '../../dist/swarm/manager.js';
import { programTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { Cluster, eventually, PROGRAMS, TOKEN } from './cluster.js';

const swarmTest = programTest(...PROGRAMS).needing(process.getuid() === 0, 'root').serial;
let starting;
const sharedCluster = () => (starting ??= Cluster.start(2));
test.after.always(async () => (await starting?.catch(() => undefined))?.stop());

const optionsFor = (cluster, env) => ({
  executor: 'swarm',
  through: cluster.manager.enter,
  env: { ...cluster.env, ...env },
});
const nodesOf = (build, recipe) => [
  ...new Set(
    build.tasks.filter((task) => task.recipe === recipe).flatMap(({ node }) => node ?? []),
  ),
];

/** Every output of the build: its mode, and its content or target. */
function outputsOf(rig) {
  const top = rig.path('build/tmp');
  const names = fs
    .readdirSync(top, { recursive: true })
    .filter((name) => /^deploy\/|^work\/[^/]+\/work\/image\//.test(name));
  return Object.fromEntries(
    names.map((name) => {
      const [file, status] = [path.join(top, name), fs.lstatSync(path.join(top, name))];
      const content = status.isSymbolicLink()
        ? fs.readlinkSync(file)
        : status.isFile() && fs.readFileSync(file, 'latin1');
      return [name, [status.mode, content]];
    }),
  );
}

async function assertNothingIsLeft(t, { docker, nodes }) {
  t.deepEqual(await docker.listServices(), []);
  t.deepEqual(await docker.listSecrets(), []);
  await eventually('the tasks to go', async () => (await docker.listTasks()).length === 0);
  for (const node of nodes) {
    await eventually(
      `${node.name} to be empty`,
      async () =>
        (await node.docker.listContainers({ all: true })).length === 0 &&
        (await node.docker.listVolumes()).Volumes.every(({ Name }) =>
          Name.startsWith('bakebox-cache-'),
        ),
    );
  }
}

/** Its do_compile says so, and waits until `release` is called for the node. */
const WAITING = `do_compile() {
    bbplain "\${PN} is waiting"
    until [ -e /tmp/go ]; do sleep 0.2; done
}
do_install() {
    echo finished > \${D}/result
}
`;

async function release({ docker }) {
  const containers = await docker.listContainers({ filters: { label: ['bakebox.owner'] } });
  const { Id } = containers.find(({ Mounts }) =>
    Mounts.some(({ Destination }) => Destination === '/bakebox/work'),
  );
  await (await docker.getContainer(Id).exec({ Cmd: ['touch', '/tmp/go'] })).start({ Detach: true });
}

const leaf = (more = '') => `SRC_URI = "file://note.txt"
DEPENDS = "base"
${more}
do_compile() {
    echo "compiling \${PN} é"
    { cat note.txt \${STAGING_DATADIR}/base \${THISDIR}/unsigned.txt; id -un; hostname; pwd; ls /sys/class/net; } > out
    touch \${RECIPE_SYSROOT}/probe 2>/dev/null || echo read-only >> out
}
do_install() {
    mkdir -p \${D}\${datadir}/empty
    cp out \${D}\${datadir}/\${PN}
    chmod 750 \${D}\${datadir}/\${PN}
    ln -s \${PN} \${D}\${datadir}/\${PN}.link
}
`;

/** A download whose files have different times, as `make` would notice. */
function writeTarball(rig) {
  rig.write({ 'upstream/base-1.0/older': 'older\n', 'upstream/base-1.0/newer': 'newer\n' });
  fs.utimesSync(rig.path('upstream/base-1.0/older'), 1e9, 1e9);
  execFileSync('tar', ['-cf', 'base-1.0.tar', 'base-1.0'], { cwd: rig.path('upstream') });
  return createHash('sha256')
    .update(fs.readFileSync(rig.path('upstream/base-1.0.tar')))
    .digest('hex');
}

function wideProject(t, cluster) {
  const rig = Rig.project(
    t,
    {
      'recipes/files/note.txt': 'a note\n',
      'recipes/unsigned.txt': 'seen in the layer\n',
      'recipes/left.bb': leaf('BAKEBOX_SWARM_CONSTRAINTS = "node.labels.name == node1"'),
      'recipes/right.bb': leaf('BAKEBOX_SWARM_CONSTRAINTS = "node.labels.name==node2"'),
      'recipes/top.bb': `DEPENDS = "left right"
do_install() {
    bbwarn "a word from \${PN}"
    cat \${STAGING_DATADIR}/left \${STAGING_DATADIR}/right > \${D}/all
}
do_deploy() {
    echo \${FLAVOUR} | cat - \${D}/all > \${DEPLOYDIR}/release
}
`,
    },
    {
      ...optionsFor(cluster, { BB_ENV_PASSTHROUGH_ADDITIONS: 'FLAVOUR', FLAVOUR: 'plain' }),
      name: 'a project',
    },
  );
  rig.write({
    'recipes/base_1.0.bb': `SRC_URI = "https://upstream.invalid/base-1.0.tar"
SRC_URI[sha256sum] = "${writeTarball(rig)}"
PREMIRRORS = "https://.*/.* file://\${BAKEBOX_PROJECT_DIR}/upstream/"
do_install() {
    mkdir -p \${D}\${datadir}
    stat -c '%n %Y' older newer > \${D}\${datadir}/base
}
`,
  });
  return rig;
}

swarmTest(
  'a Swarm gives the bytes of a local build, which afterwards restores everything',
  async (t) => {
    const cluster = await sharedCluster();
    const rig = wideProject(t, cluster);
    const spread = await rig.build('top');
    t.true(spread.ok, spread.stderr);
    const onNodes = outputsOf(rig);
    t.deepEqual([nodesOf(spread, 'left'), nodesOf(spread, 'right')], [['node1'], ['node2']]);
    const onClient = spread.tasks.filter(({ status, node }) => status === 'ran' && !node);
    t.deepEqual(
      onClient.map(({ recipe, task }) => `${recipe}:${task}`),
      ['base:do_fetch', 'base:do_unpack'],
    );
    t.deepEqual(spread.restored, []);
    t.regex(spread.stderr, /a word from top/);
    const deployed = rig.read('build/tmp/deploy/top/release');
    t.regex(
      deployed,
      /^plain\na note\nolder 1000000000\n.*\nbuilder\nbakebox\n\S+\nlo\nread-only\n/s,
    );
    t.regex((await rig.succeed('log', 'right:compile')).output, /compiling right é/);
    t.regex((await rig.succeed('why', 'right:do_compile')).stdout, /node2/);
    await assertNothingIsLeft(t, cluster);

    const afresh = (env) => {
      rig.remove('build');
      fs.rmSync(rig.cache, { recursive: true });
      Object.assign(rig.env, { BAKEBOX_EXECUTOR: 'docker' }, env);
      return rig.build('top');
    };
    const restoring = await afresh({});
    t.deepEqual(restoring.ran, []);
    t.deepEqual(outputsOf(rig), onNodes);
    const local = await afresh({ BAKEBOX_TEAM_CACHE: 'off' });
    t.deepEqual(local.ran, spread.ran);
    t.deepEqual(outputsOf(rig), onNodes);
  },
);

swarmTest(
  'a failing task shows its log and is not retried, and a job that no node can take is reported',
  async (t) => {
    const cluster = await sharedCluster();
    const rig = Rig.project(
      t,
      {
        'recipes/broken.bb':
          'do_compile() {\n    bbplain "trying it"\n    seq 100000\n    echo "the reason"\n    exit 3\n}\n',
        'recipes/choosy.bb': 'BAKEBOX_SWARM_CONSTRAINTS = "node.labels.name==nowhere"\n',
        'recipes/greedy.bb': 'BAKEBOX_SWARM_MEMORY = "900T"\n',
      },
      optionsFor(cluster, { BAKEBOX_SWARM_WAIT: '1s' }),
    );
    const build = await rig.build('-k', 'broken', 'choosy', 'greedy');
    t.is(build.code, 1);
    t.deepEqual(build.failed, ['broken:do_compile', 'choosy:do_fetch', 'greedy:do_fetch']);
    const { error, log, node } = build.task('broken:do_compile');
    t.regex(error.message, new RegExp(`on ${node} failed: .*status 3`));
    t.true(error.details.includes('| the reason'));
    t.true(
      fs
        .readFileSync(log, 'utf8')
        .includes(`${Array.from({ length: 100_000 }, (_, at) => at + 1).join('\n')}\nthe reason\n`),
    );
    t.notRegex(build.output, /again/);
    t.regex(
      build.task('choosy:do_fetch').error.message,
      /no node of the Swarm can take its job: .*constraints/,
    );
    t.regex(build.task('choosy:do_fetch').error.details[0], /node\.labels\.name==nowhere/);
    t.regex(build.task('greedy:do_fetch').error.message, /insufficient resources/);
    await assertNothingIsLeft(t, cluster);
  },
);

swarmTest('a job goes only to a node of its platform', async (t) => {
  const cluster = await sharedCluster();
  const { signal } = new AbortController();
  const manager = await Manager.open(await connectEngine(cluster.env), signal);
  t.teardown(() => manager.close());
  const description = {
    settings: { socket: '/var/run/docker.sock', network: 'host', waitMs: 0 },
    briefing: { user: { uid: 0 }, teamCache: { storage: {} } },
    secret: await manager.createSecret('{}'),
    agent: cluster.image,
    platform: 'linux/s390x',
    order: '',
    demands: { constraints: [], cpus: 1, memory: 0 },
  };
  await t.throwsAsync(runJob({ manager, description, signal, title: 'foreign' }), {
    message: /unsupported platform on 2 nodes/,
  });
});

swarmTest('cancelling removes every job and secret, even if the client is killed', async (t) => {
  const cluster = await sharedCluster();
  const rig = Rig.project(
    t,
    {
      'recipes/running.bb': WAITING,
      'recipes/pending.bb': 'BAKEBOX_SWARM_CONSTRAINTS = "node.labels.name==nowhere"\n',
    },
    optionsFor(cluster, { BAKEBOX_SWARM_WAIT: '1h' }),
  );
  const { child, printed, finished } = rig.start(['build', 'running', 'pending']);
  await printed(/running is waiting/);
  const services = await cluster.docker.listServices();
  t.is(services.length, 2);
  t.false(JSON.stringify(services).includes(TOKEN));
  t.is((await cluster.docker.listSecrets()).length, 1);
  child.kill('SIGINT');
  t.is((await finished).code, 130);
  await assertNothingIsLeft(t, cluster);

  const killed = rig.start(['build', 'pending']);
  await eventually('a job', async () => (await cluster.docker.listServices()).length > 0);
  killed.child.kill('SIGKILL');
  await eventually(
    'the secret to go',
    async () => (await cluster.docker.listSecrets()).length === 0,
  );
  await assertNothingIsLeft(t, cluster);
});

swarmTest(
  'layers that do not declare their outputs are built on the client, after a warning',
  async (t) => {
    const recipe = 'addtask work before do_build\ndo_work() {\n    true\n}\n';
    const rig = Rig.buildDirectory(
      t,
      { 'meta/recipes/plain.bb': recipe },
      optionsFor(await sharedCluster()),
    );
    const build = await rig.build('plain');
    t.true(build.ok, build.output);
    t.regex(build.stderr, /building on this machine, not on the Swarm: .*\n.*\[outputs\]/);
    t.not(build.ran.length, 0);
    t.deepEqual(nodesOf(build, 'plain'), []);
  },
);

// It leaves one node, so it comes last.
swarmTest(
  'when a worker dies mid-task, its job runs a second time on another and the build finishes',
  async (t) => {
    const cluster = await sharedCluster();
    const [survivor, victim] = cluster.nodes;
    const rig = Rig.project(t, { 'recipes/slow.bb': WAITING }, optionsFor(cluster));
    await cluster.change(survivor.name, { Availability: 'pause' });
    const { printed, finished } = rig.start(['build', '--json', 'slow']);
    const log = 'build/tmp/work/slow/work/temp/log.do_compile';
    const waiting = () =>
      eventually('the log of the task', () => rig.read(log).includes('is waiting'));
    await waiting();
    await cluster.change(survivor.name, { Availability: 'active' });
    await victim.powerOff();
    rig.remove(log);
    await printed(/sending slow again, as the node node2 went down/);
    await waiting();
    await release(survivor);
    const { code, stdout, output } = await finished;
    t.is(code, 0, output);
    const ran = JSON.parse(stdout)
      .tasks.filter(({ status }) => status === 'ran')
      .map(({ task, node }) => `${task} ${node}`);
    t.deepEqual(ran, [
      'do_fetch node2',
      'do_unpack node2',
      'do_patch node2',
      'do_configure node2',
      'do_compile node1',
      'do_install node1',
      'do_populate_sysroot node1',
    ]);
    t.is(rig.read('build/tmp/work/slow/work/image/result'), 'finished\n');
    const again = await rig.build('slow');
    t.deepEqual([again.ok, again.ran, again.restored], [true, [], []]);
    t.deepEqual(await cluster.docker.listServices(), []);
  },
);
