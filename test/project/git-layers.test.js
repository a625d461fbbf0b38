import fs from 'node:fs';
import { projectLayers } from '../../dist/tools/layers/project-layers.js';
import { dockerTest, executorTest } from '../support/engine.js';
import { git, layerConf, ProjectRig } from './support.js';

const test = executorTest.withPrograms('git');
const pins = (rig) => JSON.parse(rig.read('bakebox.lock')).revisions;

test('a git layer is pinned on first use, and stays there until it is updated', async (t) => {
  const rig = new ProjectRig(t);
  const first = rig.publish('lib.git', { 'one/value': 'first', 'two/value': '' });
  git(rig.upstream('lib.git'), 'tag', '1.10');
  rig.write({
    'bakebox.yaml': `version: 1\nlayers:
      - { url: ../upstream/lib.git, branch: main, layers: [two, one] }
      - { url: ../upstream/lib.git, tag: 1.10, path: vendor/lib }`,
  });
  t.like(await rig.refusal(undefined, { pins: 'frozen' }), { code: 'lock-frozen' });
  t.false(rig.exists('bakebox.lock'));
  const { manifest } = await rig.settle();
  t.deepEqual(
    manifest.layers.slice(0, -1),
    ['.bakebox/layers/lib/two', '.bakebox/layers/lib/one', 'vendor/lib'].map((name) =>
      rig.path(name),
    ),
  );
  t.deepEqual(pins(rig), {
    'layer:../upstream/lib.git;branch=main': first,
    'layer:../upstream/lib.git;tag=1.10': first,
  });

  const second = rig.publish('lib.git', { 'one/value': 'second' });
  rig.remove('.bakebox');
  await rig.settle(undefined, { pins: 'frozen' });
  t.is(rig.read('.bakebox/layers/lib/one/value'), 'first');
  await rig.settle(undefined, { pins: 'refresh' });
  t.is(rig.read('.bakebox/layers/lib/one/value'), 'second');
  t.deepEqual(Object.values(pins(rig)), [second, first]);

  fs.rmSync(rig.upstream(''), { recursive: true });
  rig.remove('build');
  t.like(await rig.settle(undefined, { pins: 'frozen' }), { started: 0, said: [] });
  t.like(await rig.refusal(undefined, { pins: 'refresh' }), {
    code: 'repository-fetch',
    position: { line: 3 },
  });
  t.deepEqual(Object.values(pins(rig)), [second, first]);
});

test('a layer cannot lead out of its checkout, nor a checkout out of the project', async (t) => {
  const rig = new ProjectRig(t);
  fs.mkdirSync(rig.upstream('lib'), { recursive: true });
  fs.symlinkSync(rig.top, `${rig.upstream('lib')}/link`);
  rig.publish('lib', { value: '' });
  for (const text of ['layers: [../..]', 'path: ../elsewhere', 'layers: [link]']) {
    rig.write({ 'bakebox.yaml': `version: 1\nlayers:\n  - url: ../upstream/lib\n    ${text}\n` });
    t.like(await rig.refusal(), { code: 'path-escapes', position: { line: 4 } }, text);
  }
});

test('the project and lock files of the first release open, and keep all that they say', async (t) => {
  const digest = `sha256:${'a'.repeat(64)}`;
  const released = {
    version: 1,
    images: { './Dockerfile': { digest, platform: 'linux/amd64' } },
    revisions: { source: 'r1' },
  };
  const lock = `${JSON.stringify(released, null, 2)}\n`;
  const text =
    'version: 1\ntargets: [a]\nimage: default\n' +
    'vars:\n  PV: 1.10\n  "A[doc]": yes\n  B: true\nlayers:\n  - ./recipes\n';
  const rig = new ProjectRig(t, { 'bakebox.yaml': text, 'bakebox.lock': lock, 'recipes/a.bb': '' });
  const [parsed, kept] = [await rig.settle(), await rig.settle()];
  t.like(parsed.manifest, { targets: ['a'], image: 'default', layers: [rig.path('recipes')] });
  t.deepEqual(
    parsed.manifest.vars.map(({ name, flag, value, position }) => [
      name,
      flag,
      value,
      position.line,
    ]),
    [
      ['PV', undefined, '1.10', 5],
      ['A', 'doc', 'yes', 6],
      ['B', undefined, 'true', 7],
    ],
  );
  t.deepEqual(kept.manifest, parsed.manifest);
  t.is(rig.read('bakebox.lock'), lock);

  const commit = rig.publish('lib', { value: '' });
  rig.append('bakebox.yaml', '  - url: ../upstream/lib\n');
  await rig.settle();
  const revisions = { 'layer:../upstream/lib': commit, source: 'r1' };
  t.deepEqual(JSON.parse(rig.read('bakebox.lock')), { ...released, revisions });
});

test('the list of layers is edited around its git repositories', (t) => {
  const text = 'layers:\n  - url: https://host/lib.git\n    branch: main\ntargets: [a]\n';
  const added = projectLayers.add(text, './more');
  t.is(added, text.replace('targets', '  - ./more\ntargets'));
  t.is(
    projectLayers.remove(added, (entry) => entry.endsWith('/lib')),
    'layers:\n  - ./more\ntargets: [a]\n',
  );
});

dockerTest.withPrograms('git')(
  'with Docker, git runs in the image, and a locked project then builds offline',
  async (t) => {
    const rig = new ProjectRig(t, {}, { executor: 'docker' });
    rig.publish('lib', { 'conf/layer.conf': layerConf('lib'), 'lib.bb': '' });
    rig.write({
      'bakebox.yaml': `version: 1\nlayers: [{ url: "file://${rig.upstream('lib')}", branch: main }]\n`,
    });
    t.regex((await rig.succeed('lock')).output, /pinned lib at [\da-f]{40}/);
    fs.rmSync(rig.upstream(''), { recursive: true });
    t.deepEqual((await rig.build('--locked', '-c', 'fetch', 'lib')).ran, ['lib:do_fetch']);
  },
);
