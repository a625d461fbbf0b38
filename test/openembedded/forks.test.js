// Processes that a task's Python forks.
import { executorTest, sandboxTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

/** A recipe for each body, whose task would then store its result. */
function recipes(bodies) {
  return Object.fromEntries(
    Object.entries(bodies).map(([name, body]) => [
      `meta/recipes/${name}.bb`,
      `python do_work() {
    import multiprocessing, signal, subprocess, sys, time
    def run(target):
        child = multiprocessing.Process(target=target)
        child.start()
        child.join()
        return child
    ${body.split('\n').join('\n    ')}
}
store() {
    touch \${TOPDIR}/stored-\${PN}
}
do_work[postfuncs] = "store"
addtask work before do_build
`,
    ]),
  );
}

executorTest('a child that dies fails its task before the result is stored', async (t) => {
  const deaths = {
    aborted: 'run(os.abort)',
    killed: 'run(lambda: os.kill(os.getpid(), signal.SIGKILL))',
    exited: 'run(lambda: sys.exit(3))',
    raised: 'run(lambda: 1 / 0)',
    nested: 'run(lambda: run(os.abort))',
    bare: 'os.fork() or os.abort()\nos.wait()',
    unreaped:
      'pid = os.fork() or os.abort()\nwhile ") Z" not in open("/proc/%d/stat" % pid).read(): pass',
  };
  const rig = Rig.buildDirectory(t, recipes(deaths));
  const { failed, task } = await rig.build('-k', 'world');
  t.deepEqual(
    failed,
    Object.keys(deaths)
      .map((name) => `${name}:do_work`)
      .sort(),
  );
  t.deepEqual(
    Object.keys(deaths).filter((name) => rig.exists(`stored-${name}`)),
    [],
  );
  t.regex(task('aborted:do_work').error.message, /forked was killed by signal 6/);
  t.regex(task('exited:do_work').error.message, /forked exited with status 3/);
});

executorTest('an end that the task caused or looked at is no failure', async (t) => {
  const ends = {
    well: 'run(lambda: None)',
    examined: 'assert run(lambda: sys.exit(3)).exitcode == 3',
    status: 'os.fork() or os._exit(1)\nassert os.wait()[1]',
    terminated:
      'child = multiprocessing.Process(target=signal.pause)\nchild.start()\nchild.kill()\nchild.join()',
    pool: 'with multiprocessing.Pool(2) as pool: assert pool.map(abs, [-1]) == [1]',
    program: 'assert subprocess.run("kill -9 $$", shell=True, preexec_fn=os.getpid).returncode',
  };
  const rig = Rig.buildDirectory(t, recipes(ends));
  await rig.succeed('bitbake', '-k', 'world');
  t.deepEqual(
    Object.keys(ends).filter((name) => !rig.exists(`stored-${name}`)),
    [],
  );
});

executorTest(
  "a task that dies before it has a log shows its own output, and no other task's",
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'conf/local.conf': 'FAKEROOTCMD = "sh ${TOPDIR}/broken ${PN}"\nBB_NUMBER_THREADS = "1"\n',
      broken: 'echo "trouble in $1" >&2; exit 1\n',
      ...Object.fromEntries(
        ['one', 'two'].map((name) => [
          `meta/recipes/${name}.bb`,
          'fakeroot do_work() {\n    :\n}\naddtask work before do_build\n',
        ]),
      ),
    });
    const { task } = await rig.build('-k', 'one', 'two');
    for (const name of ['one', 'two'])
      t.deepEqual(task(`${name}:do_work`).error.details, [`trouble in ${name}`]);
  },
);

for (const ignored of ['', 'PSEUDO_IGNORE_PATHS=/usr/,${T}']) {
  const title = `pseudo records a forked child's files and none of the bridge's, ${ignored ? 'with' : 'without'} paths to ignore`;
  sandboxTest.withPrograms('pseudo')(title, async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        'conf/local.conf': `FAKEROOTCMD = "/usr/bin/pseudo"
FAKEROOTENV = "PSEUDO_PREFIX=/usr PSEUDO_LOCALSTATEDIR=\${TMPDIR}/pseudo PSEUDO_DISABLED=0 ${ignored}"
FAKEROOTDIRS = "\${TMPDIR}/pseudo"
do_work[fakeroot] = "1"
`,
        ...recipes({
          a: 'import bb.compress.lz4\nrun(lambda: open(d.expand("${TMPDIR}/by-${PN}-child"), "w").close())',
        }),
      },
      { executor: 'sandbox' },
    );
    await rig.succeed('bitbake', 'a');
    // pseudo writes its database out when it ends.
    const database = rig.read('tmp/pseudo/files.db');
    t.true(database.includes('/by-a-child'));
    t.notRegex(database, /\/bakebox\/(channels|bytecode|runtime)/);
  });
}
