import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { engineEnv, executors, executorTest } from '../support/engine.js';
import { Rig, ROOT } from '../support/rig.js';
import { contentsOf, installed, listen, recording, workOf } from './support.js';

const STRANGER = 23456;

/** Shell text that prints the name of each attempt that succeeds. */
const attempts = (commands) =>
  Object.entries(commands)
    .map(([name, command]) => `if (${command}) >&2; then echo "${name}"; fi`)
    .join('\n');

/** A copy of Bakebox, since the checkout may lie where only root can go. */
function readableCopy(directory) {
  const parts = ['package.json', 'bin', 'dist', 'images', 'meta', 'schemas', 'src'];
  fs.mkdirSync(directory);
  execFileSync('cp', ['-r', '--no-preserve=mode', ...parts, directory], { cwd: ROOT });
  const modules = fs.realpathSync(path.join(ROOT, 'node_modules'));
  if (spawnSync('cp', ['-al', modules, directory]).status !== 0)
    execFileSync('cp', ['-a', modules, directory]);
  return path.join(directory, 'bin/run.js');
}

/** Builds as another user if this one is root, and gives the user's id. */
function buildAsStranger(rig, ...args) {
  const isRoot = process.getuid() === 0;
  const socket = engineEnv.DOCKER_HOST?.match(/^unix:\/\/(.*)/)?.[1];
  if (isRoot) execFileSync('chown', ['-R', `${STRANGER}:${STRANGER}`, rig.top]);
  const command = [
    process.execPath,
    isRoot ? readableCopy(path.join(rig.top, 'bake box')) : path.join(ROOT, 'bin/run.js'),
  ];
  const account = isRoot ? { uid: STRANGER, gid: socket ? fs.statSync(socket).gid : STRANGER } : {};
  execFileSync('sh', ['-c', 'umask 077; exec "$@"', 'sh', ...command, 'build', ...args], {
    ...account,
    cwd: rig.root,
    env: { ...rig.env, HOME: rig.top, TMPDIR: rig.top },
    stdio: 'pipe',
  });
  return isRoot ? STRANGER : process.getuid();
}

for (const { kind, test } of executors) {
  test(`${kind}: a task reaches only what it was given`, async (t) => {
    const port = await listen(
      t,
      http.createServer((_, response) => response.end('reached')),
    );
    const env = {
      SECRET: 'hidden',
      CFLAGS: '-hidden',
      SHARED: 'shown',
      BB_ENV_PASSTHROUGH_ADDITIONS: 'SHARED',
    };
    const rig = Rig.project(
      t,
      { 'private.txt': 'private\n', 'given/file': 'given\n' },
      { executor: kind, env },
    );
    const connect = `python3 -c 'import socket; socket.create_connection(("127.0.0.1", ${port}), 5)'`;
    const installing = (name) =>
      `do_install() {\n    install -D /dev/null \${D}\${includedir}/${name}.h\n}\n`;
    rig.write({
      'recipes/declared.bb': installing('declared'),
      'recipes/undeclared.bb': installing('undeclared'),
      'recipes/probe.bb': `DEPENDS = "declared"
BAKEBOX_MOUNTS += "\${BAKEBOX_PROJECT_DIR}/given:/bakebox/given"
do_install[depends] = "undeclared:do_install"
do_online[network] = "1"
do_online() {
    ${connect}
}
addtask online before do_build
${recording(
  attempts({
    'reads a dependency': 'cat ${STAGING_INCDIR}/declared.h',
    'reads its mount': 'cat /bakebox/given/file',
    'has a variable passed through': 'test "${SHARED}" = shown',
    'writes its work directory': 'touch ${WORKDIR}/new /tmp/new',
    connects: connect,
    'has a host variable':
      'grep -a hidde[n] /proc/self/environ /proc/$PPID/environ' +
      " || test -n \"${@d.getVar('SECRET') or ''}\"",
    'reads a project file': `cat ${rig.path('private.txt')}`,
    'reads the cache': `ls ${rig.cache}/outputs`,
    'reads another work directory': `ls ${workOf(rig, 'undeclared')}`,
    'finds an undeclared output': 'find /bakebox /tmp -name undeclared.h | grep .',
    'writes its stamps': 'touch ${STAMP}.forged',
    'adds to its sysroot': 'touch ${RECIPE_SYSROOT}/new || touch ${RECIPE_SYSROOT_NATIVE}/new',
    'changes its sysroot': 'echo changed >> ${STAGING_INCDIR}/declared.h',
    'writes its mount': 'touch /bakebox/given/new',
    'writes a layer': 'touch ${THISDIR}/new',
    'writes the built-in layer': 'test -w ${BAKEBOX_INSTALL_DIR}/meta',
    'writes the image': 'test -w /usr/bin || test -w /etc || test -w /',
  }),
)}`,
    });
    await rig.succeed('build', 'probe');
    t.deepEqual(installed(rig, 'probe').split('\n'), [
      'reads a dependency',
      'reads its mount',
      'has a variable passed through',
      'writes its work directory',
    ]);
  });

  test(`${kind}: another directory, user and time zone give the same bytes, in files of that user`, async (t) => {
    const files = {
      'recipes/files/main.c':
        '#include <stdio.h>\nint main(void) { puts(__FILE__ " " __DATE__); }\n',
      'recipes/base.bb': 'do_install() {\n    pwd > ${D}/base\n}\n',
      'recipes/app.bb': `SRC_URI = "file://main.c"
DEPENDS = "base"
${recording(`\${CC} \${CFLAGS} -g $PWD/main.c -o \${D}/main; gzip -c main.c > \${D}/main.c.gz; cp -p main.c \${D}
pwd; whoami; hostname || :; umask; date -d @0; stat -c '%a %Y' main.c; env | sort; cat \${RECIPE_SYSROOT}/base`)}`,
    };
    const here = Rig.project(t, files, { executor: kind, env: { TZ: 'Asia/Tokyo' } });
    const there = Rig.project(t, files, {
      executor: kind,
      name: 'mon projet (été)',
      env: { TZ: 'America/Lima', LANG: 'fr_FR' },
    });
    fs.chmodSync(there.path('recipes/files/main.c'), 0o600);
    fs.utimesSync(there.path('recipes/files/main.c'), 1e9, 1e9);
    const first = await here.build('app');
    const uid = buildAsStranger(there, 'app');
    t.true(first.ok, first.output);
    t.deepEqual(
      contentsOf(`${workOf(there, 'app')}/image`),
      contentsOf(`${workOf(here, 'app')}/image`),
    );

    const stamps = (rig) => fs.readdirSync(rig.path('build/tmp/work/app/stamps')).sort();
    t.deepEqual(stamps(there), stamps(here), 'the signatures are the same too');
    for (const [rig, owner] of [
      [here, process.getuid()],
      [there, uid],
    ])
      t.is(
        execFileSync('find', [rig.path('build'), rig.cache, '!', '-uid', String(owner)], {
          encoding: 'utf8',
        }),
        '',
      );
  });
}

executorTest('a task leaves no process, setting or Python state to the next', async (t) => {
  const rig = Rig.project(t, {
    'recipes/app.bb': `python do_patch:append() {
    bb.left_behind = 'state'
}
do_configure() {
    sleep 1000 &
    echo $! > pid
}
do_compile[umask] = "077"
do_compile[exports] = "ONLY_HERE"
ONLY_HERE = "variable"
${recording(`echo \${@getattr(bb, 'left_behind', '')} $ONLY_HERE $(tr -d '\\0' < /proc/$(cat pid)/cmdline) $(umask)`)}`,
  });
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), '0022');
});
