// What happens to a work directory between tasks never reaches a result.
import fs from 'node:fs';
import { contentsOf, installed, labels, workOf } from '../layer/support.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const APP = (word = 'one', copy = 'cat') => `SRC_URI = "file://source"
do_compile() {
    cat source >> out
    echo ${word} >> out
}
do_install() {
    ${copy} out > \${D}/out
    ls >> \${D}/out
    rm source
}
`;
const project = (t, recipe = APP()) =>
  Rig.project(t, { 'recipes/app.bb': recipe, 'recipes/files/source': 'text\n' });
const RESULT = 'text\none\nout\nsource';
const sources = (rig) => `${workOf(rig, 'app')}/sources/app-1.0`;

executorTest('a work directory that was deleted, whole or in part, is made again', async (t) => {
  const rig = project(t);
  await rig.succeed('build', 'app');
  for (const [at, lost] of ['', 'temp', 'temp/rewind', 'temp/rewind/files', 'sources'].entries()) {
    rig.remove(`${workOf(rig, 'app')}/${lost}`);
    rig.write({ 'recipes/app.bb': APP('one', `: ${at}; cat`) });
    const build = await rig.build('app');
    t.true(build.ok, build.stderr);
    t.is(installed(rig, 'app'), RESULT, lost);
    t.is(build.ran.includes('app:do_compile'), lost !== 'sources', lost);
    if (lost === 'temp') t.regex(build.task('app:do_compile').reason, /no longer in the work dir/);
  }
});

executorTest('edits by hand are undone, except in what the user has mounted', async (t) => {
  const rig = project(t, `${APP()}BAKEBOX_MOUNTS = "\${TOPDIR}/../mine:\${WORKDIR}/mine:rw"\n`);
  rig.write({ 'mine/first': '' });
  await rig.succeed('build', 'app', '-c', 'compile');
  rig.write({ [`${sources(rig)}/out`]: 'edited', [`${sources(rig)}/stray`]: '', 'mine/later': '' });
  const build = await rig.build('app');
  t.deepEqual(build.ran, labels({ app: 'install populate_sysroot' }));
  t.is(installed(rig, 'app'), RESULT);
  t.deepEqual(fs.readdirSync(rig.path('mine')), ['first', 'later']);
});

executorTest('a task outside the build leaves nothing to it', async (t) => {
  const check = 'do_check() {\n    touch log\n}\naddtask check after do_compile\n';
  const rig = project(t, APP() + check);
  await rig.succeed('build', 'app', '-c', 'check');
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), RESULT);
});

executorTest('tasks that ran side by side are undone together, and both run again', async (t) => {
  const recipe = (word) => `
do_compile() {
    echo ${word} >> program; touch \${T}/compiling
    until [ -e \${T}/documenting ]; do sleep 0.05; done
}
do_docs() {
    echo text >> manual; touch \${T}/documenting
    until [ -e \${T}/compiling ]; do sleep 0.05; done
}
addtask docs after do_configure before do_install
do_install() {
    cat program manual > \${D}/out
}
`;
  const rig = project(t, recipe('one'));
  rig.append('bakebox.yaml', 'vars: { BB_NUMBER_THREADS: "2" }\n');
  await rig.succeed('build', 'app');
  rig.write({ 'recipes/app.bb': recipe('two') });
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), 'two\ntext');
});

executorTest('outputs that were edited are restored, even if their times were kept', async (t) => {
  const rig = project(t);
  await rig.succeed('build', 'app');
  const [image, staged] = ['image', 'sysroot-destdir'].map(
    (name) => `${workOf(rig, 'app')}/${name}`,
  );
  const before = [image, staged].map(contentsOf);
  fs.utimesSync(`${image}/out`, 5, 5);
  t.deepEqual((await rig.build('app')).restored, []);
  rig.write({ [`${image}/out`]: `${RESULT.toUpperCase()}\n`, [`${staged}/more`]: '' });
  fs.utimesSync(`${image}/out`, 5, 5);
  const build = await rig.build('app');
  t.deepEqual(build.restored, labels({ app: 'install populate_sysroot' }));
  t.regex(build.task('app:do_install').reason, /outputs were changed after it ran/);
  t.deepEqual([image, staged].map(contentsOf), before);
});

executorTest(
  "a task that edits an earlier one's outputs gives a clean build's result",
  async (t) => {
    const fix = (word) =>
      `do_fix() {\n    echo ${word} >> \${D}/out\n}\naddtask fix after do_install before do_populate_sysroot\n`;
    const rig = project(t, APP() + fix('first'));
    t.regex(
      (await rig.succeed('build', 'app')).stderr,
      /app:do_fix changes the outputs of do_install/,
    );
    t.deepEqual((await rig.build('app')).ran, []);
    rig.write({ 'recipes/app.bb': APP() + fix('second') });
    await rig.succeed('build', 'app');
    t.is(installed(rig, 'app'), `${RESULT}\nsecond`);
    rig.remove('build');
    await rig.succeed('build', 'app');
    t.is(installed(rig, 'app'), `${RESULT}\nsecond`);
    rig.write({ 'recipes/app.bb': APP() });
    await rig.succeed('build', 'app');
    t.is(installed(rig, 'app'), RESULT);
  },
);

executorTest('a task may not edit what other recipes are given', async (t) => {
  const late = 'do_late() {\n    touch ${SYSROOT_DESTDIR}/late\n}\n';
  const rig = project(t, `${APP()}${late}addtask late after do_populate_sysroot before do_build\n`);
  const { code, stderr } = await rig.run('build', 'app');
  t.is(code, 1);
  t.regex(stderr, /do_late changes the outputs of do_populate_sysroot[^]*\[postfuncs\]/);
});

executorTest('without rewinding, only a build from an empty folder is cached', async (t) => {
  const recipe = (word) => `BAKEBOX_REWIND = "0"\n${APP(word).replace('rm source', '')}`;
  const rig = project(t, recipe('one'));
  await rig.succeed('build', 'app');
  rig.write({ 'recipes/app.bb': recipe('two') });
  await rig.succeed('build', 'app');
  t.regex(installed(rig, 'app'), /one\ntext\ntwo/);
  rig.remove('build');
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), RESULT.replace('one', 'two'));
  rig.remove('build');
  t.deepEqual((await rig.build('app')).ran, []);
});

executorTest('of a large sysroot, only the file that changed is replaced', async (t) => {
  const library = (word) => `do_install() {
    mkdir -p \${D}/usr/gone-${word} \${D}/usr/many; cd \${D}/usr/many
    seq 1200 | xargs touch; echo same > same; echo ${word} > edited; echo > mode
    chmod ${word === 'one' ? 644 : 755} mode
}
`;
  const rig = Rig.project(t, {
    'recipes/lib.bb': library('one'),
    'recipes/app.bb': 'DEPENDS = "lib"\n',
  });
  const sysroot = rig.path('build/tmp/work/app/sysroot');
  await rig.succeed('build', 'app');
  const { ino } = fs.statSync(`${sysroot}/usr/many/same`);
  rig.write({ 'recipes/lib.bb': library('two') });
  await rig.succeed('build', 'app');
  for (const folder of [sysroot, `${workOf(rig, 'lib')}/sysroot-destdir`]) {
    t.deepEqual(contentsOf(folder), contentsOf(`${workOf(rig, 'lib')}/image`));
    t.is(fs.statSync(`${folder}/usr/many/same`).ino, ino);
  }
  t.false(fs.readdirSync(rig.path('build/tmp/work/lib')).some((name) => name.includes('.old-')));
});
