import test from 'ava';
import { encodeLike } from '../../dist/common/text.js';
import { bblayersConf } from '../../dist/tools/layers/bblayers-conf.js';
import { projectLayers } from '../../dist/tools/layers/project-layers.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { BASE, layerConf, recipes } from './fixtures.js';

const lines = (...all) => `${all.join('\n')}\n`;

executorTest("the reports have bitbake-layers' layout", async (t) => {
  const rig = Rig.buildDirectory(t, {
    ...recipes({
      'a_1.0': 'inherit k\nBBCLASSEXTEND = "k"',
      'b_1.0': '',
      'b_2.0': '',
      sk_3: 'python () {\n    raise bb.parse.SkipRecipe("not today")\n}',
    }),
    'conf/bblayers.conf': 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/meta ${TOPDIR}/extra"\n',
    'extra/conf/layer.conf': layerConf('two'),
    'extra/recipes/b_1.5.bb': '',
    'extra/recipes/a_%.bbappend': '',
    'extra/recipes/b_1.0.bbappend': '',
    'meta/classes/k.bbclass': '',
    'extra/classes/k.bbclass': '',
  });
  const show = async (...args) => (await rig.succeed('layers', ...args)).stdout;
  const row = (layer, version) => `  ${layer.padEnd(20)} ${version}`;
  const b = ['b:', row('extra', '1.5'), row('meta', '1.0'), row('meta', '2.0')];
  t.is(
    (await show('show-layers')).split('\n')[3],
    `${'two'.padEnd(22)}${rig.path('extra').padEnd(72)}7`,
  );
  t.is(
    await show('-q', 'show-recipes'),
    lines(
      '=== Available recipes: ===',
      'a:',
      row('meta', '1.0'),
      ...b,
      'sk:',
      row('meta', '3 (skipped: not today)'),
    ),
  );
  t.is(
    await show('show-recipes', '-r', '-i', 'k', '--show-variants', '[ab]*'),
    lines('=== Matching recipes: ===', 'a', 'a-k'),
  );
  t.is(
    await show('show-recipes', '-f', '-m', '-l', 'extra'),
    lines('=== Matching recipes: ===', rig.path('extra/recipes/b_1.5.bb')),
  );
  t.is(
    await show('show-overlayed'),
    lines(
      '=== Overlayed recipes ===',
      ...b,
      '=== Overlayed classes ===',
      'k.bbclass:',
      '  meta',
      '  extra',
    ),
  );
  const appends = await rig.succeed('layers', 'show-appends');
  t.is(
    appends.stdout,
    lines(
      '=== Appended recipes ===',
      'a_1.0.bb:',
      `  ${rig.path('extra/recipes/a_%.bbappend')}`,
      'b_1.0.bb:',
      `  ${rig.path('extra/recipes/b_1.0.bbappend')}`,
    ),
  );
  t.regex(appends.stderr, /b_1\.5\.bb: the preferred version has no append/);
});

executorTest('bblayers.conf changes only if the project still parses', async (t) => {
  const original =
    '# Mine\r\nBBPATH = "${TOPDIR}"\r\nBBLAYERS ?= " \\\r\n    ${TOPDIR}/meta \\\r\n    "\r\n';
  const rig = Rig.buildDirectory(t, {
    ...BASE,
    'conf/bblayers.conf': original,
    'bad/conf/layer.conf': layerConf('bad'),
    'bad/recipes/x_1.bb': 'nonsense\n',
  });
  const refused = await rig.run('layers', 'add-layer', 'bad');
  t.is(refused.code, 1);
  t.regex(refused.stderr, /x_1\.bb:1[^]*left as it was/);
  t.is(rig.read('conf/bblayers.conf'), original);

  await rig.succeed('layers', 'create-layer', '-a', '-p', '9', 'meta-new');
  t.is(
    rig.read('conf/bblayers.conf'),
    original.replace('/meta \\', `/meta \\\r\n    ${rig.path('meta-new')} \\`),
  );
  t.regex(
    rig.read('meta-new/conf/layer.conf'),
    /PRIORITY_meta-new = "9"\n.*COMPAT_meta-new = "wrynose"/,
  );
  t.regex((await rig.succeed('bitbake', 'example')).stdout, /Hello from example 0\.1/);

  await rig.succeed('layers', '-F', 'add-layer', 'bad', 'meta-new');
  t.regex((await rig.run('layers', 'remove-layer', 'meta')).stderr, /left as it was/);
  rig.remove('bad');
  await rig.succeed('layers', 'remove-layer', './bad', 'meta-n*');
  t.is(rig.read('conf/bblayers.conf'), original);
});

executorTest('layers are added to and removed from bakebox.yaml', async (t) => {
  const original = 'version: 1\nlayers:   # in order\n    - ./recipes   # ours\n\ntargets: [ a ]\n';
  const rig = Rig.project(t, { 'bakebox.yaml': original, 'more recipes/a_1.0.bb': '' });
  await rig.succeed('layers', 'add-layer', 'more recipes');
  t.is(rig.read('bakebox.yaml'), original.replace('# ours', '# ours\n    - "./more recipes"'));
  await rig.succeed('layers', 'remove-layer', 'more recipes');
  t.is(rig.read('bakebox.yaml'), original);
});

test('adding and removing keep the layout of each kind of list', (t) => {
  for (const [list, before, after] of [
    [bblayersConf, 'BBLAYERS = "/a"\n', 'BBLAYERS = "/a /new"\n'],
    [bblayersConf, "BBLAYERS = ''", "BBLAYERS = '/new'"],
    [
      bblayersConf,
      '# BBLAYERS = "/x"\nBBLAYERS ?= "/a"\nBBLAYERS += "/b "\n',
      '# BBLAYERS = "/x"\nBBLAYERS ?= "/a"\nBBLAYERS += "/b /new "\n',
    ],
    [
      bblayersConf,
      'BBLAYERS = "/a \\\n\t/b"\nBBLAYERS:remove = "/c"\n',
      'BBLAYERS = "/a \\\n\t/b \\\n\t/new"\nBBLAYERS:remove = "/c"\n',
    ],
    [bblayersConf, 'BBLAYERS = " \\\n"\n', 'BBLAYERS = " \\\n  /new \\\n"\n'],
    [projectLayers, 'layers: [ a, "b" ] # c\n', 'layers: [ a, "b", /new ] # c\n'],
    [projectLayers, 'layers: []', 'layers: [/new]'],
    [projectLayers, 'layers:\n- a\n# end\n', 'layers:\n- a\n- /new\n# end\n'],
  ]) {
    t.is(list.add(before, '/new'), after);
    t.is(
      list.remove(after, (entry) => entry === '/new'),
      before,
    );
  }
  t.is(bblayersConf.add('require other.conf', '/new'), 'require other.conf\nBBLAYERS += "/new"\n');
  t.is(
    bblayersConf.remove('BBLAYERS = "/a ${@f(d, 1)} /b"', (entry) => entry !== '/b'),
    'BBLAYERS = "/b"',
  );
  t.is(
    projectLayers.remove('layers: # all\n  - a\n  - b\ntargets: [x]\n', () => true),
    'layers: [] # all\ntargets: [x]\n',
  );
  t.is(
    projectLayers.remove('layers: [\n  a, # first\n  b\n]\n', (entry) => entry === 'a'),
    'layers: [\n  b\n]\n',
  );
  t.deepEqual(
    encodeLike(Buffer.from('\uFEFFa\r\n', 'utf16le'), 'é\nb\n'),
    Buffer.from('\uFEFFé\r\nb\r\n', 'utf16le'),
  );
});
