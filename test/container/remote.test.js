// Builds on an engine that cannot see Bakebox's files, or that knows them by other names.
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { PassThrough } from 'node:stream';
import test from 'ava';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { chooseView } from '../../dist/container/docker/file-view.js';
import { builtInDefinition } from '../../dist/container/docker/definition.js';
import { translatePath } from '../../dist/container/docker/own-container.js';
import { dockerTest, engineEnv } from '../support/engine.js';
import { CLI, Rig, ROOT } from '../support/rig.js';
import { dockerClient, imageTest, importImage } from './image-rig.js';
import { bind, diagnosticFrom, folder, openRig, until } from './rig.js';

const hiddenTest = dockerTest.needing(
  spawnSync('unshare', ['--mount', 'true']).status === 0,
  'the right to mount',
).serial;

/**
 * Moves a rig onto a tmpfs in a mount namespace of its own, so that the engine finds an empty
 * folder in its place. `inside` is the rig as this process then reaches it.
 */
async function hide(t, rig) {
  const script =
    'cd "$1" && mount -t tmpfs -o mode=700 tmpfs "$1" && cp -a . "$1" && rm -rf ./* && echo && exec cat';
  const holder = spawn('unshare', ['--mount', 'sh', '-c', script, 'sh', rig.top]);
  t.teardown(() => holder.kill());
  await once(holder.stdout, 'data');
  const start = (args, wrapper = []) =>
    spawn(
      'nsenter',
      [
        `--mount=/proc/${holder.pid}/ns/mnt`,
        `--wd=/proc/${holder.pid}/root${rig.root}`,
        ...wrapper,
        process.execPath,
        CLI,
        ...args,
      ],
      { env: { ...rig.env, TMPDIR: rig.top } },
    );
  const run = async (args, wrapper) => {
    const child = start(args, wrapper);
    const seen = { stdout: '', stderr: '' };
    for (const name of Object.keys(seen)) child[name].on('data', (chunk) => (seen[name] += chunk));
    const [code] = await once(child, 'close');
    return { code, ...seen, pid: child.pid };
  };
  const inside = Object.assign(Object.create(Rig.prototype), {
    root: `/proc/${holder.pid}/root${rig.root}`,
  });
  return { start, run, inside };
}

/** The containers and volumes of the Bakebox with this process id. */
async function belongings(pid) {
  const engine = await connectEngine(engineEnv);
  const [containers, { Volumes }] = await Promise.all(
    ['/containers/json?all=1', '/volumes'].map((url) => engine.request('GET', url)),
  );
  const own = (things) =>
    (things ?? []).filter(({ Labels }) => Labels?.['bakebox.owner']?.split(' ')[4] === String(pid));
  return { containers: own(containers), volumes: own(Volumes) };
}

const NOTHING = { containers: [], volumes: [] };
const having = (stdout, status) =>
  JSON.parse(stdout)
    .tasks.filter((task) => task.status === status)
    .map(({ recipe, task }) => `${recipe}:${task}`);

async function serve(t, content) {
  const server = http.createServer((_, response) => response.end(content)).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  return `SRC_URI = "http://127.0.0.1:${server.address().port}/word.txt"
SRC_URI[sha256sum] = "${createHash('sha256').update(content).digest('hex')}"\n`;
}

hiddenTest(
  'a hidden project fetches, stages, fails with its log, goes on from there, and leaves no volume',
  async (t) => {
    const rig = Rig.project(
      t,
      {
        'recipes/lib.bb': `${await serve(t, 'fetched\n')}
do_install() {
    install -D -m 550 \${UNPACKDIR}/word.txt '\${D}/usr/share/a "b"'
    ln '\${D}/usr/share/a "b"' \${D}/usr/share/hard
    ln -s hard \${D}/usr/share/soft
}\n`,
        'recipes/app.bb': `DEPENDS = "lib"
do_compile() {
    cat \${RECIPE_SYSROOT}/usr/share/soft > compiled
}
do_install() {
    touch \${D}/stale
    echo "not yet"; false
}\n`,
      },
      { executor: 'docker' },
    );
    const { run, inside } = await hide(t, rig);
    const first = await run(['build', '--json', 'app']);
    t.deepEqual(having(first.stdout, 'failed'), ['app:do_install'], first.stderr);
    t.regex(first.stdout, /not yet/u);
    t.deepEqual(fs.readdirSync(rig.top), []);
    t.deepEqual(await belongings(first.pid), NOTHING);
    const image = (recipe) => inside.path(`build/tmp/work/${recipe}/work/image`);
    const [installed, linked] = ['a "b"', 'soft'].map((name) =>
      fs.statSync(`${image('lib')}/usr/share/${name}`),
    );
    t.like(installed, { mode: 0o100550, ino: linked.ino });

    inside.write({
      'recipes/app.bb': inside
        .read('recipes/app.bb')
        .replace(/touch .*false/su, 'cp compiled ${D}'),
    });
    // As process 1 it has no other view of the files to compare its own with, so it learns only
    // from the engine's refusal.
    const second = await run(['build', 'app'], ['unshare', '--pid', '--fork', '--mount-proc']);
    t.regex(second.stdout + second.stderr, /cannot see this machine's files/u);
    t.deepEqual(second.stdout.match(/\w+:do_\w+/gu), ['app:do_install', 'app:do_populate_sysroot']);
    t.deepEqual(fs.readdirSync(image('app')), ['compiled']);
    t.is(inside.read(`${image('app')}/compiled`), 'fetched\n');
  },
);

hiddenTest(
  "a hidden BitBake directory's Python shares files with the parser and with tasks",
  async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        'conf/local.conf': `MADE := "\${@open('\${TOPDIR}/conf/made.conf', 'w').write('WORD = "made"\\n')}"
require conf/made.conf
INHERIT += "tally"\n`,
        'meta/classes/tally.bbclass': `addhandler tally
tally[eventmask] = "bb.event.BuildCompleted"
python tally() {
    stamps = sorted(name.split('.')[2] for name in os.listdir(d.expand('\${TMPDIR}/stamps/one')) if 'sigdata' not in name)
    with open(d.expand('\${TOPDIR}/tally'), 'w') as file:
        file.write('%s %s' % (open(d.expand('\${TMPDIR}/out')).read(), ' '.join(stamps)))
}\n`,
        'meta/recipes/one.bb': `BIG = "\${@'x' * 300000}"
addtask make before do_build
python do_make() {
    import multiprocessing
    def child():
        with open(d.expand('\${TMPDIR}/out'), 'w') as file:
            file.write('%s %d' % (d.getVar('WORD'), len(d.getVar('BIG'))))
    process = multiprocessing.Process(target=child)
    process.start()
    process.join()
}
addtask hang
do_hang() {
    sleep 1000
}\n`,
      },
      { executor: 'docker' },
    );
    const { run, start, inside } = await hide(t, rig);
    const { code, stderr } = await run(['build', 'one']);
    t.is(code, 0, stderr);
    t.is(inside.read('tally'), 'made 300000 do_build do_make');

    const killed = start(['build', 'one', '-c', 'hang']);
    await until(async () => (await belongings(killed.pid)).containers.length > 1);
    t.is((await belongings(killed.pid)).volumes.length, 1);
    killed.kill('SIGKILL');
    await until(async () => Object.values(await belongings(killed.pid)).flat().length === 0);
  },
);

imageTest.serial(
  'copies serve an image without Python, carry a socket, and start afresh after a loss',
  async (t) => {
    const [image, work] = [await importImage(t, ''), folder(t, { given: 'given\n' })];
    const agent = net
      .createServer((socket) => socket.end('signed'))
      .listen(path.join(folder(t), 'agent'));
    t.teardown(() => agent.close());
    const { start, run, events } = await openRig(t, 'docker', {
      env: { BAKEBOX_ENGINE_FILES: 'copied' },
    });
    const mounts = [bind(work, '/work', true), bind(agent.address(), '/agent', true)];
    const doomed = await start(['sh', '-c', 'rm /work/given; echo; cat'], { image, mounts });
    await once(doomed.stdout, 'data');
    const courier = (await belongings(process.pid)).containers.find(({ Command }) =>
      Command.includes('courier'),
    );
    await (await dockerClient()).getContainer(courier.Id).kill();
    t.like(await doomed.exited, { code: 137 });
    t.like(events, [{ level: 'warning', diagnostic: { code: 'copy-failed' } }]);

    const ask =
      'import socket; s = socket.socket(socket.AF_UNIX); s.connect("/agent"); print(s.recv(9), *open("/work/given"))';
    t.like(await run(['python3', '-c', ask], { mounts }), { stdout: "b'signed' given\n\n" });
    t.is((await belongings(process.pid)).volumes.length, 1);
  },
);

dockerTest.serial(
  'inside a container, the paths of binds and volumes are translated, and a tmpfs is copied',
  async (t) => {
    const rig = Rig.project(t, {
      'recipes/one.bb': 'do_install() {\n    cat /proc/self/mountinfo > ${D}/mounts\n}\n',
    });
    const engine = await connectEngine(engineEnv);
    await (await openRig(t, 'docker')).executor.resolveImage('default');
    const { tag } = await builtInDefinition(path.join(ROOT, 'images/default'));
    const modules = fs.realpathSync(path.join(ROOT, 'node_modules'));
    const Binds = [
      `${process.execPath}:/usr/local/bin/node:ro`,
      `${ROOT}:/opt/bakebox:ro`,
      `${modules}:${modules}:ro`,
      `${rig.root}:/workspace`,
      `${engine.endpoint.url.slice('unix://'.length)}:/var/run/docker.sock`,
    ];
    const script =
      'bakebox="node /opt/bakebox/bin/run.js"; $bakebox build --executor docker one && $bakebox export one out';
    const output = new PassThrough();
    const [{ StatusCode }] = await (
      await dockerClient()
    ).run(tag, ['sh', '-c', script], output, {
      Hostname: 'custom',
      WorkingDir: '/workspace',
      Volumes: { '/workspace/build': {} },
      Env: ['BAKEBOX_CACHE_DIR=/cache'],
      HostConfig: { Binds, Tmpfs: { '/cache': '' }, NetworkMode: 'host', AutoRemove: true },
    });
    t.is(StatusCode, 0, String(output.read()));
    const rows = rig
      .read('out/mounts')
      .split('\n')
      .map((line) => line.split(' '));
    const origin = (target) => rows.find((row) => row[4] === target)[3];
    t.regex(origin('/workspace/recipes'), /\/bakebox-test-\w+\/project\/recipes$/u);
    t.regex(origin('/bakebox/work'), /\/_data\/tmp\/work\/one\/work$/u);
    t.regex(origin('/bakebox/bytecode'), /\/_data\/files\/cache\/bytecode/u);
  },
);

test('a path is translated through the innermost mount, if the engine made that', (t) => {
  const Mounts = [
    { Type: 'bind', Source: '/home/me/code', Destination: '/work/' },
    { Type: 'volume', Source: '/volumes/v/_data', Destination: '/work/build' },
    { Type: 'tmpfs', Source: 'tmpfs', Destination: '/tmp' },
  ];
  const table = ['/', '/work/build', '/work', '/tmp', '/work/fuse'].map((point) => ({ point }));
  const files = [
    '/work',
    '/work/builder',
    '/work/build/a',
    '/tmp/a',
    '/work/fuse/a',
    '/root/.cache',
  ];
  const translated = (GraphDriver) =>
    files.map((file) => translatePath({ Mounts, GraphDriver }, table, file));
  const mounted = [
    '/home/me/code',
    '/home/me/code/builder',
    '/volumes/v/_data/a',
    undefined,
    undefined,
  ];
  t.deepEqual(translated({ Data: { MergedDir: '/layers/merged' } }), [
    ...mounted,
    '/layers/merged/root/.cache',
  ]);
  t.deepEqual(translated({ Data: null }), [...mounted, undefined]);
});

test("a probe's answer is remembered, an engine of another kernel needs none, and the setting outranks both", async (t) => {
  const cacheDir = folder(t);
  let probes = 0;
  const view = async (url, answer, { KernelVersion = os.release(), env = {} } = {}) => {
    const engine = {
      endpoint: { url },
      info: async () => ({ Name: 'far', KernelVersion }),
      request: async () => undefined,
    };
    return (await chooseView(engine, env, cacheDir, async () => ++probes && answer)).kind;
  };
  const near = process.platform === 'linux' ? 'shared' : 'copied';
  t.is(await view('tcp://a', undefined), 'copied');
  t.deepEqual([await view('tcp://a', true), await view('tcp://a', false)], [near, near]);
  t.deepEqual([await view('tcp://b', false), await view('tcp://b', true)], ['copied', 'copied']);
  t.is(await view('tcp://c', true, { KernelVersion: '6.0-linuxkit' }), 'copied');
  t.is(await view('tcp://a', true, { env: { BAKEBOX_ENGINE_FILES: 'copied' } }), 'copied');
  t.is(await view('tcp://b', false, { env: { BAKEBOX_ENGINE_FILES: 'shared' } }), 'shared');
  t.is(probes, near === 'shared' ? 3 : 0);
  for (const [BAKEBOX_ENGINE_FILES, code] of [
    ['copy', 'bad-value'],
    ['translated', 'not-in-container'],
  ])
    t.is(
      (await diagnosticFrom(t, view('tcp://a', true, { env: { BAKEBOX_ENGINE_FILES } }))).code,
      code,
    );
});
