// Nothing passes between tasks but their files.
import fs from 'node:fs';
import path from 'node:path';
import { stopServer } from '../../dist/server/client.js';
import { countContainers, installed, recording } from '../layer/support.js';
import { dockerTest, executors, sandboxTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

/** Leaves files wherever it can, some of them hard to delete. */
const LITTER = `
    for folder in /tmp /dev/shm /var/tmp /dev; do touch $folder/litter 2>/dev/null || true; done
    mkdir -p /tmp/litter.d/deep
    touch /tmp/litter.d/deep/litter "/tmp/litter$(printf '\\377')"
    ln -s \${WORKDIR} /tmp/litter.link
    chmod 0 /tmp/litter.d/deep
    chmod 500 /tmp/litter.d`;

/** Leaves processes that try to get away, and that all have "sleep 987" in their command. */
const DAEMONS = `
    sleep 987 &
    (setsid env -i sh -c 'trap "" TERM HUP; touch up; sleep 987 & wait' &)
    while [ ! -e up ]; do sleep 0.02; done
    (setsid sleep 987 &)`;

const LOOK = `
    ls -A /tmp /dev/shm /var/tmp /dev 2>/dev/null | grep -a litter || true
    cat /proc/[0-9]*/cmdline 2>/dev/null | tr '\\0' ' ' | grep -o 'sleep 98[7]' || true`;

const awaiting = (file) => `while [ ! -e ${file} ]; do sleep 0.02; done`;

/** A task of a layer written for BitBake. */
const task = (name, body, order = '') =>
  `do_${name}() {\n${body}\n}\ndo_${name}[dirs] = "\${B}"\naddtask ${name} ${order} before do_build\n`;
const looking = (order) => task('look', `{\n${LOOK}\n} >\${TOPDIR}/seen`, order);

for (const { kind: executor, test } of executors) {
  test(`${executor}: a task finds no files or processes of the one before it`, async (t) => {
    const rig = Rig.project(
      t,
      {
        'recipes/app.bb': `do_compile() {
    touch $HOME/litter.home kept
${LITTER}
${DAEMONS}
    setsid sh -c 'while :; do echo chatter; done' &
}
do_compile[progress] = "percent"
${recording(`${LOOK}\nls \${B}/kept >/dev/null`)}`,
      },
      { executor },
    );
    await rig.succeed('build', 'app');
    t.is(installed(rig, 'app'), '');
  });

  test(`${executor}: a task that ends takes nothing from one that is running, and leaves nothing to the next`, async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        'meta/recipes/app.bb':
          task(
            'long',
            `echo mine >/tmp/mine; (setsid sh -c 'echo $$ >pid; exec sleep 60' &)
             ${awaiting('pid')}; ${awaiting('${TOPDIR}/seen')}
             kill -0 $(cat pid); cp /tmp/mine \${TOPDIR}/mine`,
          ) +
          task('short', `${awaiting('pid')}\n${LITTER}\n${DAEMONS}`) +
          looking('after do_short'),
      },
      { executor },
    );
    await rig.succeed('bitbake', 'app');
    t.is(rig.read('seen'), '');
    t.is(rig.read('mine'), 'mine\n');
  });
}

sandboxTest('two tasks of one recipe that run at once have a /tmp each', async (t) => {
  const side = (own, other) => `do_${own}() {
    touch /tmp/${own} \${WORKDIR}/${own}; ${awaiting(`\${WORKDIR}/${other}`)}
    ls /tmp | grep -x 'left\\|right' >\${WORKDIR}/${own}.saw
}
addtask ${own} after do_patch before do_install
`;
  const rig = Rig.project(t, {
    'bakebox.yaml': 'version: 1\nlayers: [./recipes]\nvars: { BB_NUMBER_THREADS: 2 }\n',
    'recipes/app.bb':
      side('left', 'right') + side('right', 'left') + recording('cat ${WORKDIR}/*.saw'),
  });
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), 'left\nright');
});

sandboxTest('a task that fails or times out leaves nothing either', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'conf/local.conf': 'BB_NUMBER_THREADS = "1"\nBB_SCHEDULER = "basic"\n',
    'meta/recipes/a.bb': task('fail', `${LITTER}\n${DAEMONS}\nexit 1`),
    'meta/recipes/b.bb': `${task('hang', `${LITTER}\n${DAEMONS}\nsleep 60`)}do_hang[timeout] = "1s"\n`,
    'meta/recipes/c.bb': looking(),
  });
  const { failed, task: resultOf } = await rig.build('-k', 'a', 'b', 'c');
  t.deepEqual(failed, ['a:do_fail', 'b:do_hang']);
  t.is(resultOf('b:do_hang').error.code, 'timed-out');
  for (const label of failed) t.true(resultOf(label).startedAt < resultOf('c:do_look').startedAt);
  t.is(rig.read('seen'), '');
});

sandboxTest('tasks do not see what parsing left in /tmp, and handlers keep it', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'conf/local.conf': 'INHERIT += "notes"\n',
    'meta/classes/notes.bbclass': `python notes() {
    if isinstance(e, bb.event.BuildStarted):
        open('/tmp/litter', 'w').close()
    else:
        bb.plain('still there: %s' % os.path.exists('/tmp/litter'))
}
notes[eventmask] = "bb.event.BuildStarted bb.event.BuildCompleted"
addhandler notes
`,
    'meta/recipes/app.bb': looking(),
  });
  t.regex((await rig.succeed('bitbake', 'app')).output, /still there: True/);
  t.is(rig.read('seen'), '');
});

sandboxTest('the server carries nothing over from a cancelled command', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/first.bb': `python () {\n    open('/tmp/litter.parsed', 'w').close()\n}
${task('hang', `${LITTER}\n${DAEMONS}\ntouch \${TOPDIR}/begun; sleep 60`)}`,
    'meta/recipes/second.bb': looking(),
  });
  rig.env.BBSERVER = path.join(rig.top, 'server.sock');
  t.teardown(() => stopServer(rig.env.BBSERVER));
  const { child, finished } = rig.start(['bitbake', 'first']);
  const interrupts = setInterval(() => rig.exists('begun') && child.kill('SIGINT'), 100);
  t.not((await finished).code, 0);
  clearInterval(interrupts);
  await rig.succeed('bitbake', 'second');
  t.is(rig.read('seen'), '');
});

sandboxTest('folders that are mounted under /tmp and /dev/shm are never emptied', async (t) => {
  const [disk, memory] = ['/tmp', '/dev/shm'].map((top) => fs.mkdtempSync(`${top}/bakebox-test-`));
  const mounts = [`${disk}/a/b`, `${memory}/c`];
  t.teardown(() => [disk, memory].forEach((top) => fs.rmSync(top, { recursive: true })));
  for (const folder of mounts) fs.mkdirSync(folder, { recursive: true });
  const rig = Rig.project(t, {
    'recipes/app.bb': `BAKEBOX_MOUNTS += "${mounts.map((folder) => `${folder}:rw`).join(' ')}"
do_configure() {
    touch ${mounts.map((folder) => `${folder}/kept ${folder}/../litter`).join(' ')}
}
do_compile() {
    test -z "$(find ${disk} ${memory} -name litter)"
    mv ${disk}/a ${disk}/moved
    ln -s moved/b ${disk}/a
}
${recording(`ls ${disk} ${mounts[0]}`)}`,
  });
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), `${disk}:\na\n\n${mounts[0]}:\nkept`);
  for (const folder of mounts) t.deepEqual(fs.readdirSync(folder), ['kept']);
});

sandboxTest('a server lasts while another task uses it, and may then save its state', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/agent.py': `import signal, socket, sys
signal.signal(signal.SIGTERM, lambda *_: sys.exit(open('saved', 'w').close()))
server = socket.socket(socket.AF_UNIX)
server.bind('socket')
server.listen()
open('up', 'w').close()
client = server.accept()[0]
open('accepted', 'w').close()
client.send(client.recv(4))
client.close()
signal.pause()
`,
    'meta/recipes/app.bb': `${task('serve', `setsid python3 \${THISDIR}/agent.py &\n${awaiting('accepted')}`)}
${task('next', 'touch served', 'after do_serve')}
python do_use() {
    import socket, time
    def wait_for(name):
        while not os.path.exists(name):
            time.sleep(0.02)
    wait_for('up')
    client = socket.socket(socket.AF_UNIX)
    client.connect('socket')
    wait_for('served')
    client.send(b'ping')
    bb.plain('heard %s' % client.recv(4).decode())
}
do_use[dirs] = "\${B}"
addtask use before do_build
${task('last', 'test -e saved', 'after do_use')}`,
  });
  t.regex((await rig.succeed('bitbake', 'app')).output, /heard ping/);
});

for (const limit of ['', 'BAKEBOX_MEMORY_LIMIT = "1G"']) {
  const title = `pseudo keeps its owners for tasks that overlap, in ${limit ? 'two containers' : 'one container'}`;
  sandboxTest.withPrograms('pseudo')(title, async (t) => {
    const own = (name, id) => `touch ${name} /tmp/${name}; chown ${id} ${name}`;
    const rig = Rig.buildDirectory(t, {
      'conf/local.conf': `FAKEROOTCMD = "/usr/bin/pseudo"
FAKEROOTENV = "PSEUDO_PREFIX=/usr PSEUDO_LOCALSTATEDIR=\${WORKDIR}/pseudo PSEUDO_DISABLED=0 PSEUDO_IGNORE_PATHS=/tmp/one,/tmp/two,\${T}"
FAKEROOTDIRS = "\${WORKDIR}/pseudo"
${['one', 'two', 'list'].map((name) => `do_${name}[fakeroot] = "1"`).join('\n')}
${limit}
`,
      'meta/recipes/app.bb':
        task('one', `${own('one', 11)}; ${awaiting('two')}`) +
        task('next', 'touch next', 'after do_one') +
        task('two', `${own('two', 22)}; ${awaiting('next')}; ${own('three', 33)}`) +
        task('list', 'stat -c %u one two three >owners', 'after do_two') +
        task('count', 'grep -lx pseudo /proc/[0-9]*/comm >servers || true', 'after do_list'),
    });
    await rig.succeed('bitbake', 'app');
    t.is(rig.read('tmp/work/app/build/owners'), '11\n22\n33\n');
    // A server whose last client was in another container ends by itself, a little later.
    if (!limit) t.is(rig.read('tmp/work/app/build/servers'), '');
  });
}

dockerTest('tasks that leave files and processes do not cost a container each', async (t) => {
  const steps = [1, 2, 3, 4, 5].map((step) =>
    task(`step${step}`, `rm -f up\n${LITTER}\n${DAEMONS}`, `after do_step${step - 1}`),
  );
  const rig = Rig.buildDirectory(
    t,
    { 'meta/recipes/app.bb': steps.join('') },
    { executor: 'docker' },
  );
  const created = await countContainers(t, rig);
  await rig.succeed('bitbake', '-c', 'step1', 'app');
  const forOne = created();
  await rig.succeed('bitbake', 'app');
  t.true(created() <= forOne + 1);
});
