import { execFileSync } from 'node:child_process';
import test from 'ava';
import { Config } from '@oclif/core';
import { completions } from '../../dist/cli/completion/candidates.js';
import { projectNames } from '../../dist/api/names.js';
import { SCRIPTS } from '../../dist/cli/completion/scripts.js';
import { saveNames } from '../../dist/plan/names.js';
import { programTest } from '../support/engine.js';
import { Rig, ROOT } from '../support/rig.js';
import { shellEnv, terminal } from './tmux.js';

const { commands } = await Config.load(ROOT);

const project = (t) =>
  Rig.project(t, {
    'bakebox.yaml': 'version: 1\nlayers: [./recipes, ../outside]\n',
    'recipes/hello_1.0.bb': 'addtask smoke after do_install\n',
    'recipes/he$(touch hacked)\x1b[2J_1.bb': '',
    '../outside/deep/zlib.bb': '',
    'build/tmp/work/stray.bb': '',
    ...SCRIPTS,
  });

test('commands, flags, values, targets and tasks are completed', (t) => {
  const rig = project(t);
  const complete = (line) =>
    completions(commands, line.split(' '), () => projectNames({ cwd: rig.root, env: {} })).map(
      (each) => each.split('\t')[0],
    );
  const expected = {
    comp: ['completion'],
    'help image p': ['pin'],
    'layers show-l': ['show-layers'],
    'build --ju': ['--junit'],
    'build --no-a': ['--no-annotations'],
    'graph --format ': ['dot', 'mermaid', 'svg'],
    'graph --format=s': ['--format=svg'],
    'completion ': ['bash', 'fish', 'zsh'],
    'build -k ': ['hello', 'zlib'],
    'build -c compile hello z': ['zlib'],
    'log hello:do_s': ['hello:do_smoke'],
    'bitbake -fc sm': ['smoke'],
    'bitbake zlib -c sm': [],
    'build -C do_com': ['do_compile'],
    'getvar -r h': ['hello'],
    'export hello ': [],
    'build --junit ': [],
    'nonsense ': [],
  };
  t.deepEqual(
    Object.fromEntries(Object.keys(expected).map((line) => [line, complete(line)])),
    expected,
  );

  const recipe = {
    pn: 'linux',
    provides: ['virtual/kernel'],
    tasks: { do_menuconfig: {}, do_menuconfig_setscene: {} },
  };
  const recipes = [
    { ...recipe, multiconfig: '' },
    { ...recipe, multiconfig: 'arm' },
    { pn: 'lint', skipped: 'no' },
  ];
  saveNames(rig.path('build/.bakebox'), [{ digest: '1', recipes }]);
  t.deepEqual(
    ['build v', 'build lin', 'build mc:arm:l', 'build mc:arm:linux:', 'build linux -c '].map(
      complete,
    ),
    [
      ['virtual/kernel'],
      ['linux'],
      ['mc:arm:linux'],
      ['mc:arm:linux:do_menuconfig'],
      ['menuconfig'],
    ],
  );
});

for (const [shell, flag, setUp] of [
  ['bash', '--norc', ''],
  ['zsh', '-f', 'autoload compinit; compinit -uD; '],
]) {
  programTest('tmux', shell)(`${shell} completes a target, its task and a file`, async (t) => {
    const rig = project(t);
    const tty = terminal(t, rig, shell, flag);
    tty.type(`${setUp}source ./${shell}; echo $((6 * 7))`, 'Enter');
    await tty.shows(/^42$/m);
    tty.type('bakebox build he\thello:do_sm\t--junit bakebox.y\t');
    t.regex(
      await tty.shows(/bakebox\.yaml/),
      /bakebox build hello hello:do_smoke --junit bakebox\.yaml$/,
    );
    t.false(rig.exists('hacked'));
  });
}

programTest('fish')('fish completes a task, and describes a flag', (t) => {
  const rig = project(t);
  const script =
    'source ./fish; complete -C "bakebox build hello:do_sm"; complete -C "bakebox log --pa"';
  t.is(
    execFileSync('fish', ['--no-config', '-c', script], {
      cwd: rig.root,
      env: shellEnv(rig),
      encoding: 'utf8',
    }),
    "hello:do_smoke\n--path\tPrint only the file's path.\n",
  );
});
