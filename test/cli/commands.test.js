import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import test from 'ava';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

executorTest(
  'init makes a project that builds, exports and cleans, in a path with spaces and accents',
  async (t) => {
    const rig = new Rig(t, { 'déjà vu/.gitignore': 'mine\n' }, { name: 'mes projets' });
    const { stdout } = await rig.succeed('init', 'déjà vu');
    t.regex(stdout, /Kept the existing déjà vu\/.gitignore/);
    t.is(rig.read('déjà vu/.gitignore'), 'mine\n');
    rig.root = rig.path('déjà vu');

    const built = await rig.start(['build', '--json'], { cwd: 'recipes/hello' }).finished;
    const { ok, tasks } = JSON.parse(built.stdout);
    t.true(ok, built.output);
    t.like(
      tasks.find(({ task }) => task === 'do_compile'),
      {
        recipe: 'hello',
        status: 'ran',
        reason: 'it has not run in this build directory',
      },
    );
    t.true(
      tasks
        .filter(({ log }) => log)
        .every(({ log }) => log.startsWith(rig.root) && fs.existsSync(log)),
    );

    t.regex(
      (await rig.succeed('clean', 'hello')).stdout,
      /Removed .*déjà vu\/build\/tmp\/work\/hello/,
    );
    t.false(rig.exists('build/tmp/work/hello/work'));
    rig.write({ 'out/mine': '' });
    t.regex((await rig.succeed('export', 'hello', 'out')).stderr, /restore hello:do_install/);
    t.deepEqual(fs.readdirSync(rig.path('out')).sort(), ['mine', 'usr']);
    t.is(execFileSync(rig.path('out/usr/bin/hello'), { encoding: 'utf8' }), 'Hello from Bakebox\n');

    await rig.succeed('clean');
    t.false(rig.exists('build/tmp'));
    t.regex((await rig.succeed('build', '-n')).stdout, /would restore hello:do_install/);
  },
);

test('init leaves an existing project alone', async (t) => {
  const rig = new Rig(t, { 'bakebox.yaml': 'mine' });
  const { code, stderr } = await rig.run('init');
  t.is(code, 1);
  t.regex(stderr, /has a bakebox.yaml already/);
  t.deepEqual([fs.readdirSync(rig.root), rig.read('bakebox.yaml')], [['bakebox.yaml'], 'mine']);
});

executorTest('getvar, env and graph show what a build would use', async (t) => {
  const rig = Rig.project(t, {
    'bakebox.yaml':
      'version: 1\nlayers: [./recipes]\ntargets: [app]\nvars:\n  CFLAGS: -O1\n  RELEASE: 1.10\n',
    'recipes/app_2.5.bb': 'DEPENDS = "lib"\nCFLAGS += "-DV=${PV}"\n',
    'recipes/lib.bb': '',
  });
  t.regex(
    (await rig.succeed('getvar', '-r', 'app', 'CFLAGS')).stdout,
    /bakebox.yaml:5[^]*app_2.5.bb:2[^]*^export CFLAGS="-O1 -DV=2.5"$/m,
  );
  t.is(await rig.value('RELEASE'), '1.10');
  t.like(await rig.run('getvar', 'ABSENT'), { code: 1, stdout: '' });

  const environment = await rig.succeed('env', 'app');
  t.regex(environment.stdout, /^S="\/bakebox\/work\/sources\/app-2.5"$/m);
  t.regex(environment.stdout, /^do_compile\(\) \{$/m);
  t.notRegex(environment.output, /^WARNING|expansion of .* threw/m);

  const { stdout } = await rig.succeed('graph');
  t.regex(stdout, /^digraph /);
  t.regex(stdout, /^"app.do_configure" -> "lib.do_populate_sysroot"$/m);
});

test('a mistake on the command line exits with 2, and a missing project with 1', async (t) => {
  const rig = new Rig(t);
  for (const args of [
    ['build', '--bogus'],
    ['build', '--executor', 'cloud'],
    ['export', 'app'],
    ['bogus'],
  ])
    t.like(await rig.run(...args), { code: 2, stdout: '' }, args.join(' '));
  const { code, stdout, stderr } = await rig.run('build', '--json');
  t.is(code, 1);
  t.like(JSON.parse(stdout), { ok: false, tasks: [], error: { code: 'no-project' } });
  t.regex(stderr, /hint: .*bakebox init/);
});

test('an error in bakebox.yaml names its line', async (t) => {
  const rig = Rig.project(t);
  const start = 'version: 1\nlayers: [./recipes]\n';
  for (const [text, expected] of [
    [`${start}tragets: [a]\n`, /bakebox.yaml:3:1: .*tragets[^]*targets/],
    [`${start}vars:\n  A: fine\n  B: [1]\n`, /bakebox.yaml:5:\d+: /],
    [
      'version: 1\nlayers:\n  - ./recipes\n  - ./absent\n',
      /bakebox.yaml:4:5: the layer .\/absent is not a folder/,
    ],
    [`${start}targets: a: b\n`, /bakebox.yaml:3:\d+: .*\n +targets: a: b\n +\^/],
    ['layers: []\nversion: 2\n', /bakebox.yaml:2:\d+: .*format 2/],
  ]) {
    rig.write({ 'bakebox.yaml': text });
    const { code, stderr } = await rig.run('build');
    t.is(code, 1);
    t.regex(stderr, expected);
  }
});
