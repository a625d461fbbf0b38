import { imageTest, importImage, readLock } from '../container/image-rig.js';
import { sandboxTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { installed, labels, recording } from './support.js';

imageTest(
  'a recipe or a task may have its own image, which is pinned and is part of its signature',
  async (t) => {
    const bare = await importImage(t, 'one');
    const rig = Rig.project(
      t,
      {
        'bakebox.yaml': 'version: 1\nlayers: [./recipes]\ntargets: [whole, part, usual]\n',
        'recipes/files/a.txt': 'a\n',
        'recipes/whole.bb': `BAKEBOX_IMAGE = "${bare}"
SRC_URI = "file://a.txt"
do_configure[noexec] = "1"
do_compile[noexec] = "1"
${recording('bbwarn "no FIFO here"; cat a.txt /marker; which python3 bash || :')}`,
        'recipes/part.bb': `do_compile[image] = "${bare}"
do_compile() {
    cp /marker .
}
${recording('cat marker; test ! -e /marker')}`,
        'recipes/usual.bb': '',
      },
      { executor: 'docker' },
    );
    await rig.succeed('build');
    t.deepEqual([installed(rig, 'whole'), installed(rig, 'part')], ['a\none', 'one']);
    t.deepEqual(Object.keys(readLock(rig.root).images).sort(), [bare, 'default']);

    const lock = readLock(rig.root);
    lock.images[bare].digest = `sha256:${'0'.repeat(64)}`;
    rig.write({ 'bakebox.lock': JSON.stringify(lock) });
    await importImage(t, 'two', bare);
    const refused = await rig.run('build');
    t.is(refused.code, 1);
    t.true(refused.stderr.includes(`bakebox image pin ${bare}`), refused.stderr);

    await rig.succeed('image', 'pin', bare);
    t.deepEqual(
      (await rig.build()).ran,
      labels({
        whole: 'fetch unpack patch install populate_sysroot',
        part: 'compile install populate_sysroot',
      }),
    );
    t.deepEqual([installed(rig, 'whole'), installed(rig, 'part')], ['a\ntwo', 'two']);

    rig.append('recipes/part.bb', 'do_compile:append() {\n    echo "last words"\n    exit 3\n}\n');
    t.regex((await rig.run('build', 'part')).stderr, /exited with status 3[^]*\| last words/);
  },
);

sandboxTest('BAKEBOX_FRESH_CONTAINERS keeps one task’s /tmp from the next', async (t) => {
  const rig = Rig.project(
    t,
    {
      'bakebox.yaml': 'version: 1\nlayers: [./recipes]\nvars: { BAKEBOX_FRESH_CONTAINERS: 1 }\n',
      'recipes/app.bb': `do_compile() {\n    touch /tmp/left-behind\n}\n${recording('find /tmp -name left-behind')}`,
    },
    { executor: 'sandbox' },
  );
  await rig.succeed('build', 'app');
  t.is(installed(rig, 'app'), '');
});
