import { execFileSync } from 'node:child_process';
import test from 'ava';
import { parseBitbakeArguments } from '../../dist/cli/bitbake-arguments.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { BASE, drain, recipes } from './fixtures.js';

const TALKER = `python do_compile() {
    bb.debug(2, "deep detail")
    bb.debug(1, "some detail")
    bb.note("a note")
    bb.plain("it's [plain]")
    bb.warn("a warning")
}
do_compile[nostamp] = "1"`;

const project = (t, files = {}) =>
  Rig.buildDirectory(t, {
    ...BASE,
    ...recipes({
      'app_1.0': 'DEPENDS = "lib"',
      'lib_1.0': '',
      'lib_2.0': '',
      'orphan_1.0': 'DEPENDS = "absent"',
      'talker_1.0': TALKER,
      'broken_1.0': 'do_compile() {\n    echo last words\n    exit 3\n}',
    }),
    'conf/local.conf': 'BBINCLUDELOGS = "1"\n',
    ...files,
  });

executorTest('a build prints the lines that scripts look for', async (t) => {
  const rig = project(t);
  const first = await rig.succeed('bitbake', 'app');
  const parsed =
    'Parsing of 6 .bb files complete (0 cached, 6 parsed). 6 targets, 0 skipped, 0 masked, 0 errors.\n';
  t.true(first.stdout.includes(parsed));
  t.regex(first.stdout, /^NOTE: Running task \d of 3 \(\/.*\/lib_2\.0\.bb:do_compile\)$/m);
  t.true(first.stdout.includes('NOTE: recipe lib-2.0-r0: task do_compile: Succeeded\n'));
  t.true(
    first.stdout.endsWith(
      "NOTE: Tasks Summary: Attempted 3 tasks of which 0 didn't need to be rerun and all succeeded.\n",
    ),
  );
  t.is(first.stderr, '');
  t.regex(
    (await rig.succeed('bitbake', 'app')).stdout,
    /Attempted 3 tasks of which 3 didn't need to be rerun and all succeeded/,
  );
  drain(rig);
  const dry = await rig.succeed('bitbake', '-n', '-C', 'compile', 'app');
  t.regex(
    dry.stdout,
    /Running task 2 of 3 \(.*app_1\.0\.bb:do_compile\)\n.*Attempted 3 tasks of which 1 didn't/,
  );
  t.deepEqual(drain(rig), []);
});

executorTest('failures go to standard error, with exit code 1', async (t) => {
  const rig = project(t);
  const { code, stdout, stderr } = await rig.run('bitbake', '-k', 'broken', 'orphan', 'lib');
  const [recipe, log] = [
    rig.path('meta/recipes/broken_1.0.bb'),
    /^ERROR: Logfile of failure stored in: (.*)$/m.exec(stderr)[1],
  ];
  t.is(code, 1);
  t.true(
    stderr.includes(
      `ERROR: Nothing PROVIDES 'absent' (but ${rig.path('meta/recipes/orphan_1.0.bb')} DEPENDS on`,
    ),
  );
  t.true(stderr.includes(`ERROR: Task (${recipe}:do_compile) failed with exit code '1'\n`));
  t.regex(rig.read(log), /last words/);
  t.regex(stdout, /^Log data follows:\n\| last words$/m);
  t.true(stdout.includes("Attempted 3 tasks of which 0 didn't need to be rerun and 1 failed.\n"));
  t.true(stdout.includes(`\nSummary: 1 task failed:\n  ${recipe}:do_compile\n    log: ${log}\n`));
  const missing = await rig.run('bitbake', 'ap');
  t.regex(missing.stderr, /^ERROR: Nothing PROVIDES 'ap'\n {2}did you mean app/);
  t.regex(
    missing.stdout,
    /Summary: There was 1 ERROR message, returning a non-zero exit code\.\n$/,
  );
});

executorTest('-q, -v, -D and BBDEBUG choose how much is shown', async (t) => {
  const rig = project(t);
  const shown = async (args, env) => {
    const { stdout } = await rig.start(['bitbake', ...args, 'talker'], { env }).finished;
    return [
      'deep detail',
      'some detail',
      'a note',
      '[plain]',
      'WARNING: talker-1.0-r0 do_compile: a warning',
    ]
      .map((text) => +stdout.includes(text))
      .join('');
  };
  t.is(await shown([]), '00011');
  t.is(await shown(['-q']), '00001');
  t.is(await shown(['-qqq']), '00000');
  t.is(await shown(['-v']), '00111');
  t.is(await shown([], { BBDEBUG: '1' }), '01111');
  t.is(await shown(['-D'], { BBDEBUG: '1' }), '11111');
});

executorTest('-s, -e, -r, -R, -I and -b', async (t) => {
  const rig = project(t, {
    'pre.conf': 'PREFERRED_VERSION_lib = "1.0"\nPR = "early"\n',
    'post.conf': 'PR .= ".late"\n',
  });
  const versions = (await rig.succeed('bitbake', '-s', '-r', 'pre.conf')).stdout.split('\n');
  t.is(
    versions[0],
    `${'Recipe Name'.padEnd(35)}${['Latest', 'Preferred', 'Required'].map((word) => `${word} Version`.padStart(26)).join('')}`,
  );
  t.is(
    versions[5],
    `${'lib'.padEnd(35)}${[':2.0-r0', ':1.0-r0', ''].map((word) => word.padStart(26)).join('')}`,
  );
  const { stdout } = await rig.succeed(
    'bitbake',
    '-e',
    '-r',
    'pre.conf',
    '--postread=post.conf',
    'app',
  );
  t.regex(stdout, /^#\n# INCLUDE HISTORY:/);
  t.regex(
    stdout,
    /# \$PR \[3 operations\]\n# {3}set .*pre\.conf:2\n[^$]*post\.conf:1\n[^$]*\nPR="r0\.late"\n/,
  );
  await rig.succeed('bitbake', '-I', 'absent', 'orphan');
  await rig.succeed('bitbake', '-b', 'meta/recipes/app_1.0.bb');
  t.deepEqual(drain(rig), ['orphan', 'app']);
});

executorTest('BITBAKE_UI and -u choose the user interface, and -w keeps the events', async (t) => {
  const rig = project(t);
  const env = { BITBAKE_UI: 'teamcity' };
  const teamcity = await rig.start(['bitbake', '-k', 'talker', 'broken'], { env }).finished;
  t.true(
    teamcity.stdout
      .trimEnd()
      .split('\n')
      .every((line) => /^##teamcity\[.*\]$/.test(line)),
  );
  t.true(teamcity.stdout.includes("##teamcity[message text='it|'s |[plain|]' status='NORMAL']\n"));
  t.true(
    teamcity.stdout.includes("##teamcity[buildProblem description='broken:do_compile failed']\n"),
  );

  const json = await rig.start(['bitbake', '-u', 'json', '-w', 'events.json', 'lib'], { env })
    .finished;
  const events = (text) =>
    text
      .trimEnd()
      .split('\n')
      .map((line) => ({ ...JSON.parse(line), time: 0 }));
  t.deepEqual(events(json.stdout), events(rig.read('events.json')));
  t.like(events(json.stdout)[0], { type: 'format', version: 1 });
  t.like(events(json.stdout).at(-1), { type: 'build-finished', result: { ok: true } });

  const unknown = await rig.run('bitbake', '-u', 'ncurses', 'lib');
  t.is(unknown.code, 1);
  t.regex(unknown.stderr, /no user interface named "ncurses"\n.*knotty, plain, teamcity, json/);
});

executorTest.withPrograms('git')(
  '--revisions-changed tells whether a floating revision has moved',
  async (t) => {
    const rig = project(
      t,
      recipes({
        floating_git:
          'SRC_URI = "git://${TOPDIR}/upstream;protocol=file;branch=main"\nSRCREV = "${@bb.fetch2.get_autorev(d)}"\n' +
          'PV = "1+${@bb.fetch2.get_srcrev(d)}"',
      }),
    );
    const git = (...args) =>
      execFileSync('git', ['-c', 'user.name=T', '-c', 'user.email=t@example.invalid', ...args], {
        cwd: rig.root,
      });
    const commit = () => git('-C', 'upstream', 'commit', '-q', '--allow-empty', '-m', 'Change');
    git('init', '-q', '-b', 'main', 'upstream');
    commit();
    await rig.succeed('bitbake', '--revisions-changed');
    commit();
    const moved = await rig.run('bitbake', '--revisions-changed');
    t.is(moved.code, 1);
    t.regex(moved.stdout, /upstream.* has moved from [\da-f]{40} to [\da-f]{40}/);
    await rig.succeed('bitbake', '--revisions-changed');
  },
);

test('--version and mistakes need no project', async (t) => {
  const rig = new Rig(t);
  t.is(
    (await rig.succeed('bitbake', '--version')).stdout,
    'BitBake Build Tool Core version 2.18.0\n',
  );
  t.like(await rig.run('bitbake', '--frobnicate'), { code: 2, stdout: '' });
  t.regex((await rig.run('bitbake', '--observe-only')).stderr, /takes no observers/);
});

test('arguments are read as BitBake reads them', (t) => {
  t.like(
    parseBitbakeArguments(['a', '-kfccompile', '--dry', '-T', '-1', '-l', 'X', '-l', 'Y', 'b']),
    {
      targets: ['a', 'b'],
      flags: {
        continue: true,
        force: true,
        cmd: 'compile',
        'dry-run': true,
        'idle-timeout': '-1',
        'log-domains': ['X', 'Y'],
      },
    },
  );
  t.like(parseBitbakeArguments(['--idle-timeout', '-1', '-w', '']).flags, {
    'idle-timeout': '-1',
    'write-log': '',
  });
});
