import fs from 'node:fs';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LIBRARY = `do_install() {
    mkdir -p \${D}/usr/include
    echo one >\${D}/usr/include/one.h
    echo two >\${D}/usr/include/two.h
}
`;
const user = (comment) => `DEPENDS = "library"
do_install() {
    : ${comment}
    cat \${STAGING_INCDIR}/* >\${D}/seen
}
`;

executorTest('a task does not see what was done to its sysroot by hand', async (t) => {
  const rig = Rig.project(t, { 'recipes/library.bb': LIBRARY, 'recipes/app.bb': user('first') });
  await rig.succeed('build', 'app');
  const headers = 'build/tmp/work/app/sysroot/usr/include';
  rig.remove(`${headers}/one.h`);
  rig.write({ [`${headers}/stray.h`]: 'stray\n', 'recipes/app.bb': user('second') });
  await rig.succeed('build', 'app');
  t.is(rig.read('build/tmp/work/app/work/image/seen'), 'one\ntwo\n');

  // This also edits the library's staged file, to which it is linked.
  rig.write({ [`${headers}/two.h`]: 'TWO\n', 'recipes/app.bb': user('third') });
  await rig.succeed('build', 'app');
  t.is(rig.read('build/tmp/work/app/work/image/seen'), 'one\ntwo\n');
});

executorTest("a sysroot is not made in a folder of the user's", async (t) => {
  const mounted = (folder) =>
    `BAKEBOX_MOUNTS += "\${BAKEBOX_PROJECT_DIR}/${folder}:/mine"\nBAKEBOX_SYSROOTS[extra] = "/mine"\n`;
  const rig = Rig.project(t, { 'notes/todo': 'mine', 'recipes/files/todo': 'mine' });
  for (const [folder, reason] of [
    ['notes', 'Bakebox did not make it'],
    ['recipes/files', 'it is part of a layer'],
  ]) {
    rig.write({ 'recipes/app.bb': mounted(folder) });
    const { code, output } = await rig.run('build', 'app');
    t.is(code, 1);
    t.true(output.includes(`(BAKEBOX_SYSROOTS[extra]): ${reason}`), output);
    t.deepEqual(fs.readdirSync(rig.path(folder)), ['todo']);
  }
});
