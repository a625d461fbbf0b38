// Every folder that these tests put at risk is inside their own rig.
import fs from 'node:fs';
import test from 'ava';
import { Rig } from '../support/rig.js';

const DEPLOYS = 'do_deploy() {\n    echo built >${DEPLOYDIR}/image\n}\n';
const WORKS = 'do_work() {\n    :\n}\naddtask work before do_build\n';
const settings = (vars) =>
  `version: 1\nlayers: [./recipes]\ntargets: [app]\nvars: ${JSON.stringify(vars)}\n`;
const deploying = (t, vars = {}, files = {}) =>
  Rig.project(t, { 'bakebox.yaml': settings(vars), 'recipes/app.bb': DEPLOYS, ...files });
const names = (rig, folder) => fs.readdirSync(rig.path(folder)).sort();
const filesIn = (rig, folder) =>
  fs
    .readdirSync(rig.path(folder), { recursive: true })
    .filter((name) => fs.statSync(rig.path(`${folder}/${name}`)).isFile())
    .sort();

async function refusal(rig, ...args) {
  const { code, output } = await rig.run(...args);
  if (code === 0) throw new Error(`bakebox ${args.join(' ')} was not refused:\n${output}`);
  return output;
}

test('clean keeps what was in TMPDIR before the first build', async (t) => {
  const rig = deploying(t, {}, { 'build/tmp/notes': 'mine' });
  t.regex(await refusal(rig, 'clean'), /\(TMPDIR\): Bakebox made nothing that is in it \(notes\)/);
  await rig.succeed('build');
  await rig.succeed('clean');
  t.deepEqual(names(rig, 'build/tmp'), ['.bakebox-tmpdir.json', 'notes']);
});

test('clean keeps what others add to a TMPDIR that Bakebox only borrowed', async (t) => {
  const rig = deploying(t, { TMPDIR: '${BAKEBOX_PROJECT_DIR}/scratch' });
  fs.mkdirSync(rig.path('scratch'));
  await rig.succeed('build');
  rig.write({ 'scratch/notes': 'mine' });
  await rig.succeed('clean');
  t.deepEqual(names(rig, 'scratch'), ['.bakebox-tmpdir.json', 'notes']);
});

test('clean keeps what the user added to TMPDIR and to deploy folders', async (t) => {
  const rig = deploying(t, {}, { 'recipes/other.bb': DEPLOYS });
  await rig.succeed('build', 'app', 'other');
  const mine = ['deploy/app/notes', 'deploy/keys/id', 'log/mine', 'notes'];
  for (const name of mine) rig.write({ [`build/tmp/${name}`]: 'mine' });
  await rig.succeed('build', 'app', '-c', 'deploy', '-f');
  const { output } = await rig.succeed('clean');
  t.regex(output, /did not make in .*: deploy\/app\/notes, deploy\/keys, log, notes$/m);
  t.deepEqual(filesIn(rig, 'build/tmp'), ['.bakebox-tmpdir.json', ...mine]);
  t.deepEqual(names(rig, 'build/tmp/deploy'), ['app', 'keys']);

  await rig.succeed('build');
  t.deepEqual(names(rig, 'build/tmp/deploy/app'), ['image', 'notes']);
  for (const name of ['deploy/app/notes', 'deploy/keys', 'log', 'notes'])
    rig.remove(`build/tmp/${name}`);
  await rig.succeed('clean');
  t.false(rig.exists('build/tmp'));
});

test('clean tells what tasks wrote anywhere in TMPDIR from what the user added', async (t) => {
  const writes = `do_work:append() {
    cd \${TMPDIR}; mkdir -p deploy/images own
    touch qa.log own/file deploy/images/a deploy/images/b \${WORKDIR}/c
    ln -f \${WORKDIR}/c deploy/images/c
}\n`;
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/app.bb': WORKS + writes,
    'meta/recipes/other.bb': WORKS,
  });
  await rig.succeed('build', 'app');
  rig.write({ 'tmp/notes': 'mine', 'tmp/deploy/images/notes': 'mine' });
  fs.renameSync(rig.path('tmp/deploy/images/b'), rig.path('tmp/deploy/images/good'));
  await rig.succeed('build', 'other');
  await rig.succeed('clean');
  t.deepEqual(filesIn(rig, 'tmp'), [
    '.bakebox-tmpdir.json',
    'deploy/images/good',
    'deploy/images/notes',
    'notes',
  ]);
});

test('what a deleted or renamed recipe deployed is removed', async (t) => {
  const rig = deploying(
    t,
    {},
    { 'recipes/old.bb': DEPLOYS, 'recipes/gone.bb': DEPLOYS, 'recipes/skipped.bb': DEPLOYS },
  );
  await rig.succeed('build', 'app', 'old', 'gone', 'skipped');
  await rig.succeed('build', '-b', 'recipes/app.bb');
  t.deepEqual(names(rig, 'build/tmp/deploy'), ['app', 'gone', 'old', 'skipped']);

  fs.renameSync(rig.path('recipes/old.bb'), rig.path('recipes/new.bb'));
  rig.remove('recipes/gone.bb');
  rig.write({ 'build/tmp/deploy/gone/notes': 'mine' });
  rig.append('recipes/skipped.bb', 'python () {\n    raise bb.parse.SkipRecipe("not now")\n}\n');
  await rig.succeed('build', 'new');
  t.false(rig.exists('build/tmp/deploy/old'));
  t.deepEqual(filesIn(rig, 'build/tmp/deploy'), [
    'app/image',
    'gone/notes',
    'new/image',
    'skipped/image',
  ]);

  fs.renameSync(rig.path('recipes/new.bb'), rig.path('recipes/old.bb'));
  await rig.succeed('build', 'old');
  t.deepEqual(filesIn(rig, 'build/tmp/deploy'), [
    'app/image',
    'gone/notes',
    'old/image',
    'skipped/image',
  ]);
});

test('clean empties a linked TMPDIR, but for the downloads in it', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/app.bb': WORKS,
    'conf/local.conf': 'DL_DIR = "${TMPDIR}/store/downloads"\n',
  });
  fs.mkdirSync(rig.path('../disk'));
  fs.symlinkSync('../disk', rig.path('tmp'));
  await rig.succeed('build', 'app');
  rig.write({ 'tmp/store/downloads/source.tar': 'kept' });
  await rig.succeed('clean');
  t.deepEqual(names(rig, 'tmp'), ['.bakebox-tmpdir.json', 'store']);
  t.is(rig.read('tmp/store/downloads/source.tar'), 'kept');
});

test('clean refuses a WORKDIR or a TMPDIR that has the configuration', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/app.bb': 'WORKDIR = "${TOPDIR}/conf/mine"\n',
    'conf/mine/notes': '',
  });
  t.regex(await refusal(rig, 'clean', 'app'), /\(WORKDIR\): it is part of the configuration/);
  rig.write({ 'conf/local.conf': '\nTMPDIR = "${TOPDIR}"\n' });
  t.regex(await refusal(rig, 'clean'), /local.conf:2.*\(TMPDIR\): it holds the configuration/);
  t.true(rig.exists('conf/mine/notes'));
});

test('folders that were built in before they had lists are recognised', async (t) => {
  const rig = deploying(t, { DEPLOY_DIR: '${BAKEBOX_PROJECT_DIR}/out' });
  const forget = () =>
    [
      'build/tmp/.bakebox-tmpdir.json',
      'build/tmp/.bakebox-deployed',
      'out/.app.bakebox.json',
      'build/.bakebox/receipt.json',
    ].forEach((name) => rig.remove(name));
  await rig.succeed('build');
  forget();
  t.like(await rig.build(), { ok: true, ran: [], restored: [] });
  forget();
  rig.write({ 'out/app/image': 'edited' });
  t.like(await rig.build(), { ok: true, restored: ['app:do_deploy'] });
  forget();
  await rig.succeed('clean');
  t.false(rig.exists('build/tmp'));
});

for (const flag of ['outputs', 'cleandirs']) {
  test(`[${flag}] empties only what builds have made`, async (t) => {
    const targets = {
      top: ['${TOPDIR}', /it holds the configuration/],
      downloads: ['${DL_DIR}', /it is DL_DIR/],
      mine: ['${TOPDIR}/mine', /Bakebox did not/],
      linked: ['${WORKDIR}/link/sub', /leads/],
    };
    const kept = { 'downloads/source.tar': '', 'mine/sub/notes': '' };
    const rig = Rig.buildDirectory(t, kept);
    const link =
      'do_link() {\n    ln -sfn ${TOPDIR}/mine ${WORKDIR}/link\n}\naddtask link before do_work\n';
    const recipe = (folder) => `${WORKS}do_work[${flag}] = "${folder}"\n${link}`;
    for (const [name, [folder]] of Object.entries(targets))
      rig.write({ [`meta/recipes/${name}.bb`]: recipe(folder) });
    const writes = 'do_work:append() {\n    touch ${TOPDIR}/fresh/file\n}\n';
    rig.write({ 'meta/recipes/fresh.bb': recipe('${TOPDIR}/fresh') + writes });

    const { task } = await rig.build('-k', 'fresh', ...Object.keys(targets));
    for (const [name, [, reason]] of Object.entries(targets)) {
      const { message, position, remedy } = task(`${name}:do_work`).error;
      t.regex(message, reason);
      t.true(message.includes(`do_work[${flag}]`) && remedy.includes(`do_work[${flag}]`));
      t.like(position, { file: rig.path(`meta/recipes/${name}.bb`), line: 5 });
    }
    t.true(Object.keys(kept).every((name) => rig.exists(name)));
    t.like(await rig.build('fresh', '-c', 'work', '-f'), { ok: true, ran: ['fresh:do_work'] });
  });
}

test("a deploy folder is never one of the user's", async (t) => {
  const rig = deploying(t, { DEPLOY_DIR: '${BAKEBOX_PROJECT_DIR}' }, { 'app/main.c': 'mine' });
  t.regex(await refusal(rig, 'build'), /bakebox.yaml:4.*DEPLOY_DIR.*did not put .*main.c there/);
  await refusal(rig, 'build', '-c', 'clean');
  t.deepEqual(names(rig, 'app'), ['main.c']);
});

test('a build brings back what was deployed, and keeps what the user added', async (t) => {
  const rig = deploying(t);
  await rig.succeed('build');
  rig.write({ 'build/tmp/deploy/app/image': 'spoilt', 'build/tmp/deploy/app/notes': 'mine' });
  const { restored, task } = await rig.build();
  t.deepEqual(restored, ['app:do_deploy']);
  t.regex(task('app:do_deploy').reason, /deploy\/app does not hold what it deployed/);
  t.is(rig.read('build/tmp/deploy/app/image'), 'built\n');

  await rig.succeed('build');
  rig.remove('build/tmp/deploy/app/image');
  await rig.succeed('build');
  t.deepEqual(names(rig, 'build/tmp/deploy/app'), ['image', 'notes']);

  rig.write({ 'recipes/app.bb': '' });
  await rig.succeed('build');
  t.deepEqual(names(rig, 'build/tmp/deploy/app'), ['notes']);
});

test('a changed DEPLOY_DIR is deployed to, and outlives the build directory', async (t) => {
  const rig = deploying(t);
  await rig.succeed('build');
  fs.mkdirSync(rig.path('out/app'), { recursive: true });
  rig.write({ 'bakebox.yaml': settings({ DEPLOY_DIR: '${BAKEBOX_PROJECT_DIR}/out' }) });
  await rig.succeed('build');
  t.deepEqual(names(rig, 'out/app'), ['image']);

  rig.remove('build');
  rig.write({ 'recipes/app.bb': DEPLOYS.replace('image', 'other'), 'out/app/notes': 'mine' });
  await rig.succeed('build');
  t.deepEqual(names(rig, 'out/app'), ['notes', 'other']);
});

test('a later task may change what was deployed', async (t) => {
  const signs =
    'do_sign() {\n    echo signed | tee -a ${DEPLOYDIR}/image >${DEPLOYDIR}/sig\n}\naddtask sign after do_deploy before do_build\n';
  const rig = deploying(t, {}, { 'recipes/app.bb': DEPLOYS + signs });
  await rig.succeed('build');
  t.like(await rig.build(), { ran: [], restored: [] });
  rig.remove('build/tmp/deploy/app/sig');
  await rig.succeed('build');
  t.deepEqual(names(rig, 'build/tmp/deploy/app'), ['image', 'sig']);
  t.is(rig.read('build/tmp/deploy/app/image'), 'built\nsigned\n');
});

test('export keeps modes, links to folders and layers', async (t) => {
  const installs =
    'do_install() {\n    cd ${D}; mkdir bin etc recipes; touch bin/tool etc/conf recipes/app.bb\n}\n';
  const rig = Rig.project(t, { 'recipes/app.bb': installs, 'tools/mine': '' });
  fs.mkdirSync(rig.path('out/etc'), { recursive: true, mode: 0o700 });
  fs.symlinkSync('../tools', rig.path('out/bin'));
  t.regex(await refusal(rig, 'export', 'app', 'out'), /out\/bin: a link to the folder/);
  t.deepEqual([names(rig, 'out/bin'), names(rig, 'out/etc')], [['mine'], []]);

  rig.remove('out/bin');
  fs.symlinkSync('etc', rig.path('out/bin'));
  await rig.succeed('export', 'app', 'out');
  t.deepEqual(names(rig, 'out/etc'), ['conf', 'tool']);
  t.is(fs.statSync(rig.path('out/etc')).mode & 0o777, 0o700);

  t.regex(await refusal(rig, 'export', 'app', '.'), /app.bb: it is part of a layer/);
});

test('[cleandirs] empties work that BitBake left in TMPDIR', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'tmp/stamps/kernel.do_unpack.0123': '',
    'tmp/work-shared/kernel-source/Makefile': '',
    'meta/recipes/kernel.bb': `${WORKS}do_work[cleandirs] = "\${TMPDIR}/work-shared/kernel-source"\n`,
  });
  t.like(await rig.build('kernel'), { ok: true });
  t.deepEqual(names(rig, 'tmp/work-shared/kernel-source'), []);
});
