import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { dockerTest, executorTest } from '../support/engine.js';
import { CLI, Rig } from '../support/rig.js';
import { having, load, runScript } from './support.js';

const APP = `DEPENDS = "middle"
SRC_URI = "file://in"
export GREETING = "it's \\$HOME \\\\ é"
do_compile[umask] = "027"
do_compile() {
    env | grep -v -e ^_= -e ^SHLVL= -e ^OLDPWD= -e ^bakebox_ | sort > seen
    { umask; id -u; } >> seen
}
do_install() {
    cp in seen \${D}
}
`;
const staging = (name) => `do_install() {\n    echo ${name} > \${D}/${name}\n}\n`;

executorTest(
  "a shell has its task's environment and sysroot, and what it changes is never cached",
  async (t) => {
    const rig = Rig.project(t, {
      'recipes/app.bb': APP,
      'recipes/files/in': 'original\n',
      'recipes/middle.bb': `DEPENDS = "bottom"\n${staging('middle')}`,
      'recipes/bottom.bb': staging('bottom'),
    });
    const project = await load(rig);
    const look = 'env | grep -v -e ^_= -e ^SHLVL= -e ^OLDPWD= | sort; umask; id -u';
    const edited = await runScript(
      project,
      'app',
      `${look}; cat /bakebox/sysroot/* >&2; echo edited > in; bbfatal oh; exit 9`,
    );
    t.like(edited, { code: 9, changed: true, stderr: 'bottom\nmiddle\nERROR: oh\n' });

    await project.export('app', 'out');
    t.is(rig.read('out/in'), 'original\n');
    t.is(edited.stdout, rig.read('out/seen'));

    const command = ['printf', '%s|', 'two words', '$(false)'];
    t.like(await runScript(project, 'app', '', { task: 'install', command }), {
      changed: false,
      stdout: 'two words|$(false)|',
    });
    const after = await project.build({ targets: ['app'], task: 'install' });
    t.deepEqual([having('ran', after), having('restored', after)], [[], []]);
  },
);

executorTest(
  'with layers written for BitBake, a change stays and gives the task a signature of its own',
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'meta/recipes/app.bb': `do_prepare[dirs] = "\${WORKDIR}/src"
do_prepare() {
    echo original > in
}
do_make[dirs] = "\${WORKDIR}/src"
do_make() {
    cp in \${TMPDIR}/out
}
addtask prepare
addtask make after do_prepare
`,
    });
    const project = await load(rig);
    const build = async () => (await project.build({ targets: ['app:do_make'] })).tasks.at(-1);
    const first = await build();
    t.like(await runScript(project, 'app:do_make', 'cat in; echo edited > in'), {
      stdout: 'original\n',
      changed: true,
    });
    const second = await build();
    t.is(second.status, 'ran');
    t.not(second.signature, first.signature);
    t.is(rig.read('tmp/out'), 'edited\n');
  },
);

/** Gives the CLI a terminal. A line of the form `@ROWS COLUMNS` on its input resizes that. */
const TERMINAL = `
import fcntl, os, pty, select, struct, sys, termios
pid, master = pty.fork()
if not pid:
    os.execv(sys.argv[1], sys.argv[1:])
try:
    while True:
        for ready in select.select([0, master], [], [])[0]:
            data = os.read(ready, 4096)
            if ready == 0 and data.startswith(b'@'):
                fcntl.ioctl(master, termios.TIOCSWINSZ, struct.pack('HHHH', *map(int, data[1:].split()), 0, 0))
            else:
                os.write(master if ready == 0 else 1, data)
except OSError:
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
`;

/** It starts no process, since a program that is stopped in the middle of that can hang. */
const JOB = [
  'import os, time, signal as s',
  's.signal(s.SIGINT, s.SIG_DFL)',
  's.signal(s.SIGWINCH, lambda *_: os.write(1, b"%d %d\\n" % os.get_terminal_size()))',
  's.signal(s.SIGCONT, lambda *_: os.write(1, b"continued\\n"))',
  'print("running")',
  '[time.sleep(0.1) for _ in iter(int, 1)]',
].join('; ');

function onTerminal(t, rig, args) {
  const child = spawn('python3', ['-c', TERMINAL, process.execPath, CLI, ...args], {
    cwd: rig.root,
    env: rig.env,
  });
  const closed = once(child, 'close');
  let screen = '';
  t.teardown(() => child.kill());
  child.stdout.setEncoding('utf8').on('data', (text) => (screen += text));
  const type = async (keys, expected) => {
    const from = screen.length;
    child.stdin.write(keys);
    while (!expected.test(screen.slice(from))) {
      const [data] = await Promise.race([once(child.stdout, 'data'), closed]);
      if (typeof data !== 'string')
        throw new Error(`it ended without showing ${expected}:\n${screen}`);
    }
  };
  return { type, closed };
}

executorTest.withPrograms('python3')(
  '--shell-on-failure gives a real terminal in what the task left',
  async (t) => {
    const rig = Rig.project(t, {
      'recipes/app.bb': 'do_compile() {\n    echo clue > left\n    false\n}\n',
    });
    const { type, closed } = onTerminal(t, rig, ['build', 'app', '--shell-on-failure']);
    await type('', /\[app:do_compile\] app-1.0\$ /);
    await type('cat left\r', /clue\r\n.*\$ /s);
    await type(`python3 -c '${JOB}'\r`, /running\r\n/);
    await type('@31 97', /97 31\r\n/);
    await type('\x1a', /Stopped.*\$ /s);
    await type('fg\r', /continued\r\n/);
    await type('\x03', /app-1.0\$ /);
    await type('echo status $?; exec true\r', /status 130/);
    t.is((await closed)[0], 1);
    t.regex(
      rig.read('build/tmp/work/app/work/temp/log.do_compile'),
      /do_compile exited with status 1/,
    );
  },
);

dockerTest(
  'the command passes on input and the exit code, under fakeroot if the task is',
  async (t) => {
    const rig = Rig.project(
      t,
      { 'recipes/app.bb': 'fakeroot do_fetch() {\n    :\n}\n' },
      { executor: 'docker' },
    );
    const script = 'cat > f; chown 12 f; stat -c "%u %s" f; exit 42';
    const { child, finished } = rig.start([
      'shell',
      'app',
      '-c',
      'fetch',
      '--',
      'sh',
      '-c',
      script,
    ]);
    child.stdin.end(Buffer.alloc(300_000, 0xff));
    t.like(await finished, { code: 42, stdout: '12 300000\n' });
  },
);
