import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { filesInOrder, GOLDEN_LAYER, stampHashes } from './golden-layer.js';

// Recorded from BitBake 2.18. If these change, users lose their sstate caches.
const RECORDED = {
  'app:do_build': 'f628ca9267a6e8fb871daf36109c77ecdf37553ed2ca575edb7e94734607da1c',
  'app:do_label': 'a6e9d5419e78bccec27180e39870d2ae74ef5c7ad6fcbd30f52b2b19b567b779',
  'lib:do_compile': '03b2aebe0d6e0dd4a795f161a7edb2b626ac13c0cc05eed7b3ade12269215fe9',
};

executorTest("basichash gives BitBake's hashes", async (t) => {
  const rig = Rig.buildDirectory(t, GOLDEN_LAYER);
  await rig.succeed('bitbake', 'app');
  t.deepEqual(stampHashes(rig), RECORDED);
});

const SUBCLASS = `import bb.siggen
class Mine(bb.siggen.SignatureGeneratorBasicHash):
    name = 'mine'
bb.siggen.Mine = Mine
`;

executorTest('so does a handler that subclasses it in Python', async (t) => {
  const rig = Rig.buildDirectory(t, GOLDEN_LAYER);
  rig.append('lib/pantry/__init__.py', SUBCLASS);
  rig.append('conf/local.conf', 'BB_SIGNATURE_HANDLER = "mine"\n');
  await rig.succeed('bitbake', 'app');
  t.deepEqual(stampHashes(rig), RECORDED);
});

executorTest.withPrograms('zstd')(
  '-S writes what each signature is made of, and runs nothing',
  async (t) => {
    const rig = Rig.buildDirectory(t, GOLDEN_LAYER);
    await rig.succeed('bitbake', '-S', 'none', 'app');
    t.false(rig.exists('tmp/work/lib'));
    const file = rig.path(`tmp/stamps/lib/1.0.do_compile.sigdata.${RECORDED['lib:do_compile']}`);
    const data = JSON.parse(
      execFileSync('zstd', ['-dc'], { input: fs.readFileSync(file), encoding: 'utf8' }),
    );
    t.is(data.taskhash, RECORDED['lib:do_compile']);
    t.is(data.varvals.TUNE, 'tuned more');
    t.deepEqual(data.gendeps.CFLAGS, { _set_object: ['TUNE'] });
    t.false('JOBS' in data.varvals);
    t.deepEqual(
      data.file_checksum_values.map(([name]) => name),
      ['./a/leaf.txt', './b.txt', 'input.txt'],
    );
  },
);

// Recorded from BitBake 2.8 and 2.18.
for (const [series, hash] of [
  ['scarthgap', '7ae1afa50f0e26ba7f94594c74e6dda5778754e62318425dc019c3c887337941'],
  ['wrynose', '7203323e431981b0f13b2bbce976f9bc235c174b79c7dbcaba08ddc81e5d6943'],
]) {
  for (const handler of ['basichash', 'mine']) {
    executorTest(`${handler} hashes input files in the order that ${series} expects`, async (t) => {
      const rig = Rig.buildDirectory(t, {
        ...filesInOrder(series),
        'meta/lib/mine/__init__.py': SUBCLASS,
      });
      rig.append('meta/conf/layer.conf', 'addpylib ${LAYERDIR}/lib mine\n');
      rig.append('conf/local.conf', `BB_SIGNATURE_HANDLER = "${handler}"\n`);
      await rig.succeed('bitbake', '-c', 'check', 'pair');
      t.deepEqual(stampHashes(rig), { 'pair:do_check': hash });
    });
  }
}
