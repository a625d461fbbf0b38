import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dockerClient } from '../container/image-rig.js';
import { executors, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

executorTest('a failed task shows the end of its log, and -k goes on with the rest', async (t) => {
  const rig = Rig.project(t, {
    'bakebox.yaml':
      'version: 1\nlayers: [./recipes]\ntargets: [after, fine]\nvars: { BB_NUMBER_THREADS: 1 }\n',
    'recipes/broken.bb': '\ndo_compile() {\n    seq -f "line %g" 100\n    exit 7\n}\n',
    'recipes/after.bb': 'DEPENDS = "broken"\n',
    'recipes/fine.bb': '',
  });
  const { code, stderr, stdout } = await rig.run('build');
  t.is(code, 1);
  t.regex(
    stderr,
    /broken.bb:2: broken:do_compile failed: do_compile exited with status 7\n {2}\| line 61\n/,
  );
  t.regex(fs.readFileSync(/\| line 100\n {2}log: (.*)/.exec(stderr)[1], 'utf8'), /^line 1$/m);
  t.notRegex(stdout, /fine:do_install/);

  const rest = await rig.build('-k');
  t.like(rest, { code: 1, ok: false, failed: ['broken:do_compile'] });
  t.like(rest.task('fine:do_install'), { status: 'ran' });
  t.like(rest.task('after:do_install'), { status: 'skipped', reason: 'broken:do_compile failed' });

  t.is((await rig.run('export', 'broken', 'out')).code, 1);
  t.false(rig.exists('out'));
});

executorTest('mistakes in the metadata are shown where they are', async (t) => {
  const rig = Rig.project(t, {
    'recipes/top.bb': 'DEPENDS = "middle"\n',
    'recipes/middle.bb': 'DEPENDS = "absent"\n',
    'recipes/hen.bb': 'DEPENDS = "egg"\n',
    'recipes/egg.bb': 'DEPENDS = "hen"\n',
    'recipes/raises.bb': 'python do_fetch() {\n    pass\n    {}["key"]\n}\n',
    'recipes/nosy.bb': 'BAKEBOX_MOUNTS += "${BAKEBOX_PROJECT_DIR}/home"\n',
    'home/.profile': '',
  });
  rig.env.HOME = rig.path('home');
  const errorOf = async (target) => {
    const { code, stderr } = await rig.run('build', target);
    t.is(code, 1);
    t.notRegex(stderr, /Traceback|\n +at /);
    return stderr;
  };
  t.regex(await errorOf('top'), /absent[^]*top\b.*middle\b.*absent/s);
  t.regex(
    await errorOf('hen'),
    /loop[^]*(hen:do_configure[^]*egg:do_configure|egg:do_configure[^]*hen:do_configure)/,
  );
  t.regex(
    await errorOf('raises'),
    /raises.bb:3: raises:do_fetch failed: KeyError: 'key'\n +\{\}\["key"\]/,
  );
  t.regex(await errorOf('nosy'), /nosy.bb: refusing to mount \S+home/);
  rig.write({ 'recipes/typo.bb': '# fine\nA = unquoted\n' });
  t.regex(await errorOf('top'), /typo.bb:2:5: .*\n {4}A = unquoted\n {8}\^/);
});

for (const { kind, test } of executors) {
  test(`${kind}: Ctrl-C stops the tasks, leaves nothing running, and the next build carries on`, async (t) => {
    const seconds = 1e6 + Math.floor(Math.random() * 1e6);
    const rig = Rig.project(
      t,
      {
        'recipes/slow.bb': `do_compile() {
    trap "" INT TERM
    test -e \${THISDIR}/hurry || { sleep ${seconds} & bbplain waiting; wait; }
}
`,
      },
      { executor: kind },
    );
    const { child, printed, finished } = rig.start(['build', 'slow'], { detached: true });
    const owned = async () =>
      kind !== 'docker'
        ? []
        : (await (await dockerClient()).listContainers({ all: true })).filter(
            ({ Labels }) => Labels['bakebox.owner']?.split(' ')[4] === String(child.pid),
          );
    await printed(/^waiting$/m);
    t.is((await owned()).length > 0, kind === 'docker');
    // A terminal signals the whole process group.
    process.kill(-child.pid, 'SIGINT');
    t.like(await finished, { code: 130 });
    t.deepEqual(await owned(), []);
    t.false(
      execFileSync('sh', ['-c', 'cat /proc/[0-9]*/cmdline 2>/dev/null; :']).includes(
        `sleep\0${seconds}`,
      ),
    );

    rig.write({ 'recipes/hurry': '' });
    t.deepEqual((await rig.build('slow')).ran, [
      'slow:do_compile',
      'slow:do_install',
      'slow:do_populate_sysroot',
    ]);
  });
}
