// A task is given exactly the local files that were signed.
import fs from 'node:fs';
import { installed, recording, workOf } from '../layer/support.js';
import { executors, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LAYOUTS = {
  copied: 'SRC_URI = "file://src"\nS = "${UNPACKDIR}/src"',
  external: 'inherit externalsrc\nEXTERNALSRC = "recipes/src"',
  'in-layer': 'S = "${THISDIR}/src"\nB = "${WORKDIR}/build"',
};
const LIST = `cd \${S}; find . -printf '%p %y %m %T@ %l\\n' | LC_ALL=C sort | LC_ALL=C tr '\\351' E
find . -type f | LC_ALL=C sort | xargs cat`;
const latin1 = (rig, name) =>
  Buffer.concat([Buffer.from(`${rig.root}/`), Buffer.from(name, 'latin1')]);

for (const { kind, test } of executors) {
  test(`${kind}: a local folder is seen without its times, modes and .git`, async (t) => {
    const recipes = Object.entries(LAYOUTS).map(([pn, layout]) => [
      `recipes/${pn}.bb`,
      `${layout}\n${recording(LIST)}`,
    ]);
    const files = { 'recipes/src/run': 'a', 'recipes/src/old/file': 'b', 'recipes/src/.git/x': '' };
    const rig = Rig.project(t, { ...Object.fromEntries(recipes), ...files }, { executor: kind });
    fs.chmodSync(rig.path('recipes/src/run'), 0o770);
    fs.mkdirSync(latin1(rig, 'recipes/src/caf\xe9'), 0o700);
    fs.writeFileSync(latin1(rig, 'recipes/src/caf\xe9/\xe9'), 'c', { mode: 0o600 });
    const expect = async (entries, content) => {
      await rig.succeed('build', ...Object.keys(LAYOUTS));
      const all = ['. d 755', './cafE d 755', './cafE/E f 644', ...entries];
      const listing = all.map((entry) => entry.replace(/ \d{3}/, '$& 946684800.0000000000 '));
      for (const pn of Object.keys(LAYOUTS))
        t.is(installed(rig, pn), [...listing, content].join('\n'), pn);
    };
    await expect(['./old d 755', './old/file f 644', './run f 755'], 'cba');

    fs.writeFileSync(latin1(rig, 'recipes/src/caf\xe9/\xe9'), 'C');
    rig.remove('recipes/src/old');
    fs.symlinkSync('run', rig.path('recipes/src/old'));
    fs.chmodSync(rig.path('recipes/src/run'), 0o640);
    await expect(['./old l 777run', './run f 644'], 'Ca');
  });
}

executorTest('which of two folders a file is in counts, and why says so', async (t) => {
  const rig = Rig.project(t, {
    'recipes/app.bb': `SRC_URI = "file://on file://off file://a/conf file://b/conf"\n${recording('ls on; cat b/conf')}`,
    'recipes/files/on/x': '1',
    'recipes/files/on/y': '2',
    'recipes/files/off/z': '3',
    'recipes/files/a/conf': 'debug',
    'recipes/files/b/conf': 'release',
  });
  await rig.succeed('build', 'app');
  fs.renameSync(rig.path('recipes/files/on/y'), rig.path('recipes/files/off/y'));
  const moved = (await rig.build('app')).task('app:do_fetch').reason;
  t.is(moved, 'file recipes/files/off/y was added; file recipes/files/on/y was removed');
  rig.write({ 'recipes/files/a/conf': 'release', 'recipes/files/b/conf': 'debug' });
  const swapped = (await rig.build('app')).task('app:do_fetch').reason;
  t.is(swapped, 'file recipes/files/a/conf changed; file recipes/files/b/conf changed');
  t.is(installed(rig, 'app'), 'x\ndebug');
});

executorTest('files behind a link to a folder count, even if the links loop', async (t) => {
  const rig = Rig.project(t, {
    'recipes/app.bb': `${LAYOUTS['in-layer']}\n${recording('cat ${S}/common/more/file')}`,
    'recipes/src/main': '',
    'recipes/common/other': '',
    'recipes/more/file': 'one',
  });
  fs.symlinkSync('../common', rig.path('recipes/src/common'));
  fs.symlinkSync('../more', rig.path('recipes/common/more'));
  fs.symlinkSync('../common', rig.path('recipes/more/back'));
  await rig.succeed('build', 'app');
  rig.write({ 'recipes/more/file': 'two' });
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), 'two');
});

/** Builds `app`, and calls `edit` while its do_compile waits. */
async function buildWhile(rig, edit) {
  const build = rig.start(['build', 'app']);
  await build.printed(/waiting/);
  edit();
  rig.write({ [`${workOf(rig, 'app')}/temp/go`]: '' });
  return build.finished;
}
const WAITS =
  'do_compile() {\n    bbplain waiting\n    until [ -e ${T}/go ]; do sleep 0.05; done\n}\n';

executorTest('an edit of S during a build is left for the next one', async (t) => {
  const rig = Rig.project(t, {
    'recipes/app.bb': `${LAYOUTS['in-layer']}\n${WAITS}${recording('cat ${S}/file')}`,
    'recipes/src/file': 'one',
  });
  t.is((await buildWhile(rig, () => rig.write({ 'recipes/src/file': 'two' }))).code, 0);
  t.is(installed(rig, 'app'), 'one');
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), 'two');
});

executorTest('an edit that is taken back while a task can read it fails the task', async (t) => {
  const rig = Rig.project(t, {
    'recipes/app.bb': `${WAITS}do_compile[file-checksums] = "\${THISDIR}/data:True"\n`,
    'recipes/data': 'one',
  });
  const { code, stderr } = await buildWhile(rig, () => {
    for (const text of ['two', 'one']) rig.write({ 'recipes/data': text });
  });
  t.is(code, 1);
  t.regex(stderr, /its input files changed after the build began/);
});
