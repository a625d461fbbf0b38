// Follows the README and the getting-started page from a fresh clone, and then uses the package
// made from that clone.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { executorTest } from '../support/engine.js';
import { Rig, ROOT } from '../support/rig.js';
import { freshClone, lendPackages, type } from './fresh-clone.js';
import { blocksOf, commandsOf, mentionsOf, patternOf } from './pages.js';

const PAGES = ['README.md', 'docs/getting-started.md'];
/** It is what runs this test. */
const RUNNING = 'npm test';
const cleanUps = [];
const world = new Rig({ teardown: (cleanUp) => cleanUps.push(cleanUp) }, {}, { name: 'bakebox' });
const env = {
  ...world.env,
  PATH: `${world.path('../prefix/bin')}:${world.env.PATH}`,
  npm_config_prefix: world.path('../prefix'),
  npm_config_offline: 'true',
  npm_config_update_notifier: 'false',
};
/** SQLite compiles in a third of the time. */
const UNOPTIMISED = { BB_ENV_PASSTHROUGH_ADDITIONS: 'CFLAGS', CFLAGS: '-O0' };
const userTest = executorTest
  .withPrograms('git', 'npm', 'bash')
  .needing(fs.existsSync(path.join(ROOT, '.git')), 'a git checkout');
const runInClone = new Set([RUNNING]);

test.after.always(() => cleanUps.forEach((cleanUp) => cleanUp()));

/** npm's commands are for the clone, and each is run once whichever page gives it. */
async function typeInClone(command) {
  if (!fs.existsSync(world.path('package.json'))) freshClone(world.root);
  if (runInClone.has(command)) return { output: '' };
  runInClone.add(command);
  return type(command, world.root, { ...env, ...UNOPTIMISED });
}

/** Such a command gets a small BitBake build directory, with a recipe for its last word. */
function typeInBuildDirectory(t, command) {
  const recipe = `meta/recipes/${command.split(' ').at(-1)}.bb`;
  return type(command, Rig.buildDirectory(t, { [recipe]: '' }).root, env);
}

test('each command that the pages mention in passing is also given in a block', (t) => {
  const given = PAGES.flatMap(commandsOf).flatMap(({ command }) => command.split(/ && | \| /));
  t.true(given.includes('bakebox build'));
  t.deepEqual(
    PAGES.flatMap(mentionsOf).filter(
      (mention) => !given.some((command) => command.startsWith(mention)),
    ),
    [],
  );
});

for (const page of PAGES) {
  userTest.serial(`every command of ${page} works, and prints what is shown`, async (t) => {
    const home = new Rig(t);
    let cwd = home.root;
    // The getting-started page installs Bakebox, and the README may leave that to it.
    const installing = commandsOf(PAGES[1]).filter(({ command }) => command.startsWith('npm '));
    for (const { command, comment, shown } of [...installing, ...commandsOf(page)]) {
      let result;
      if (command.startsWith('npm ')) result = await typeInClone(command);
      else if (comment.includes('BitBake build directory'))
        result = await typeInBuildDirectory(t, command);
      else ({ cwd } = result = await type(command, cwd, { ...env, BAKEBOX_CACHE_DIR: home.cache }));
      t.regex(result.output, patternOf(shown), command);
    }
  });
}

/** Unpacks the package as npm would, beside its declared dependencies and no others. */
async function install(archive, directory) {
  const target = path.join(directory, 'node_modules/bakebox');
  fs.mkdirSync(target, { recursive: true });
  const { output } = await type('tar -xvzf "$ARCHIVE" --strip-components=1', target, {
    ...env,
    ARCHIVE: archive,
  });
  const { dependencies } = JSON.parse(fs.readFileSync(path.join(target, 'package.json'), 'utf8'));
  lendPackages(directory, Object.keys(dependencies));
  return output
    .trim()
    .split('\n')
    .map((name) => name.replace(/^package\//, ''))
    .sort();
}

userTest.serial(
  'the package holds what it needs and no more, and a TypeScript program builds with it',
  async (t) => {
    // This runs `prepare`, as packing and installing from git do.
    await typeInClone('npm link');
    const { output } = await typeInClone('npm pack --ignore-scripts --silent');
    const program = blocksOf('docs/library.md').find(({ language }) => language === 'ts').text;
    const misuse =
      '\nexport const misuse = async () => {\n// @ts-expect-error\n(await loadProject()).build({ targets: 1 });\n};\n';
    const user = new Rig(t, { 'main.mts': program + misuse });
    const packed = await install(world.path(output.trim().split('\n').at(-1)), user.root);
    const needed =
      /^(bin\/|dist\/|images\/|meta\/|schemas\/|templates\/|src\/python\/|src\/.*\.py$|[^/]*(json|md|LICENSE)$)/;
    t.deepEqual(
      packed.filter(
        (name) =>
          !needed.test(name) || /\.(pyc|map)$|(?<!index\.d)\.ts$|^dist\/compiled\//.test(name),
      ),
      [],
    );
    const python = fs
      .readdirSync(world.path('src'), { recursive: true })
      .filter((name) => /\.py$|^python\/.*\.json$/.test(name));
    t.deepEqual(
      python.filter((name) => !packed.includes(`src/${name}`)),
      [],
    );

    const run = async (command) => (await type(command, user.root, { ...user.env, ROOT })).output;
    await run('node node_modules/bakebox/bin/run.js init hello --ci');
    t.deepEqual(await install(user.path('hello/tools/bakebox.tgz'), user.path('../copy')), packed);
    await run(
      'node "$ROOT/node_modules/typescript/bin/tsc" --strict --module nodenext --skipDefaultLibCheck main.mts',
    );
    const tasks = [
      'fetch',
      'unpack',
      'patch',
      'configure',
      'compile',
      'install',
      'populate_sysroot',
    ];
    t.is(
      await run('node main.mjs'),
      `9 tasks\n${tasks.map((task) => `hello:do_${task} ran\n`).join('')}built\n`,
    );
    t.regex(
      await run('cd hello && node ../node_modules/bakebox/bin/run.js build'),
      /Nothing to do/,
    );
  },
);
