import fs from 'node:fs';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const DERIVED =
  /(receipt|expressions|plan|head-start|checksums|bakebox-recipes|bakebox-details)\.json$|documents\//;
const OFF = { env: { BAKEBOX_DERIVED_CACHES: '0' } };

const cacheFiles = (rig) =>
  fs
    .readdirSync(rig.path('build'), { recursive: true })
    .filter((name) => DERIVED.test(name))
    .map((name) => `build/${name}`);

const cacheContents = (rig) => cacheFiles(rig).map((name) => [name, rig.read(name)]);

executorTest('BAKEBOX_DERIVED_CACHES=0 writes no cache, and changes no answer', async (t) => {
  const rig = Rig.project(t, {
    'recipes/app.bb': 'SRC_URI = "file://a.txt"\n',
    'recipes/files/a.txt': 'a\n',
  });
  const build = async (options) =>
    JSON.parse((await rig.start(['build', '--json', 'app'], options).finished).stdout);
  t.true((await build(OFF)).ok);
  t.deepEqual(cacheFiles(rig), []);

  const cached = await build();
  t.false(cached.tasks.some(({ status }) => status === 'ran'));
  const before = cacheContents(rig);
  t.true(before.length >= 7, before.map(([name]) => name).join());
  t.deepEqual(await build(OFF), cached);

  rig.append('recipes/app.bb', 'do_compile() {\n    true\n}\n');
  t.true((await build(OFF)).tasks.some(({ status }) => status === 'ran'));
  t.deepEqual(cacheContents(rig), before);
});

executorTest('BAKEBOX_DERIVED_CACHES=0 does not believe a cache that is wrong', async (t) => {
  const rig = Rig.project(t, {
    'bakebox.yaml': 'version: 1\nlayers: [./recipes]\nvars: { YAML: right }\n',
    'build/conf/local.conf': `BOTH := "\${YAML} \${@'thgir'[::-1]}"\n`,
  });
  t.is(await rig.value('BOTH'), 'right right');
  for (const [name, text] of cacheContents(rig))
    rig.write({ [name]: text.replaceAll('"right"', '"wrong"') });
  t.is(await rig.value('BOTH'), 'wrong wrong');
  Object.assign(rig.env, OFF.env);
  t.is(await rig.value('BOTH'), 'right right');
});
