import test from 'ava';
import { openEmbeddedImage, releaseTable } from '../../dist/common/release.js';
import { builtInImageNames } from '../../dist/container/image-source.js';
import { dockerTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

test('every release has a built-in image, and those before kirkstone get Debian 11', (t) => {
  const imageOf = (version) => openEmbeddedImage({ version });
  for (const { bitbake } of Object.values(releaseTable().series))
    t.true(builtInImageNames().includes(imageOf(bitbake)));
  for (const version of ['1.30.0', '1.46.2', '1.52.0'])
    t.is(imageOf(version), 'openembedded-debian11');
  for (const version of ['1.53.1', '2.0.0', '2.18.0', '3.0.0'])
    t.is(imageOf(version), 'openembedded');
});

dockerTest("OpenEmbedded-Core is built in its release's image, unless one is named", async (t) => {
  const files = {
    'oe-init-build-env': '',
    'meta/recipes/app.bb': 'do_compile() {\n    :\n}\naddtask compile before do_build\n',
  };
  const imageOf = async (options) => {
    const rig = Rig.buildDirectory(t, files, { executor: 'docker', ...options });
    // With no pin, --locked names the image and builds none.
    const { output } = await rig.run('build', '--locked', 'app');
    return /\b(openembedded[\w-]*|fetch)\b/.exec(output)?.[1] ?? output;
  };
  t.is(await imageOf({ dialect: 'legacy' }), 'openembedded-debian11');
  t.is(await imageOf({ dialect: 'modern' }), 'openembedded');
  t.is(await imageOf({ dialect: 'legacy', env: { BAKEBOX_IMAGE: 'fetch' } }), 'fetch');
});
