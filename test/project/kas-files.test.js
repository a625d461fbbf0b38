// kas projects of local folders, which need no git.
import fs from 'node:fs';
import path from 'node:path';
import { withChosenProject } from '../../dist/cli/project-choice.js';
import { withKasEnvironment } from '../../dist/project/kas/environment.js';
import { mirrored } from '../../dist/project/kas/premirrors.js';
import { executorTest as test } from '../support/engine.js';
import { ROOT } from '../support/rig.js';
import { HEADER, layerConf, ProjectRig } from './support.js';

const CORE = { 'core/conf/bitbake.conf': '', 'core/conf/layer.conf': layerConf('core') };
const layers = (...names) =>
  Object.fromEntries(names.map((name) => [`${name}/conf/layer.conf`, layerConf(name)]));
const names = ({ manifest }) => manifest.layers.map((layer) => path.basename(layer));

test('files merge depth first, each outranking what it includes, and become the two files of conf/', async (t) => {
  const rig = new ProjectRig(t, {
    ...CORE,
    ...layers('a', 'b', 'c'),
    '.git/HEAD': '',
    'kas/deep.yml': `${HEADER}machine: deep\ndistro: deep\ntarget: [x, y]\nlocal_conf_header: { z: 'Z = "deep"', m: 'M = "1"' }`,
    'kas/base.yml':
      'header: { version: 14, includes: [deep.yml] }\ndistro: base\nrepos: { own: { layers: { core:, a:, b: } } }',
    'kas/top.yml':
      'header: { version: 21, includes: [kas/base.yml] }\ntarget: ["mc:two:x", "multiconfig:one:y"]\ntask: compile\n' +
      'local_conf_header:\n  z: |\n    Z = "top"\nrepos: { own: { layers: { a: disabled, c: { prio: 5 } } } }',
    'kas/last.json':
      '{\n\t"header": {"version": 1},\n\t"machine": "last",\n\t"bblayers_conf_header": {"h": "H = \\"1\\""}\n}',
  });
  const project = await rig.settle('kas/top.yml:kas/last.json', {
    commandLine: ['bitbake', 'mc:three:x'],
  });
  t.is(
    rig.conf('local.conf'),
    '# m\nM = "1"\n# z\nZ = "top"\n\nMACHINE ??= "last"\nDISTRO ??= "base"\nBBMULTICONFIG ?= "one three two"\n',
  );
  t.is(
    rig.conf('bblayers.conf'),
    '# h\nH = "1"\nBBLAYERS ?= " \\\n    ${TOPDIR}/../c \\\n    ${TOPDIR}/../b \\\n' +
      '    ${TOPDIR}/../core"\nBBPATH ?= "${TOPDIR}"\nBBFILES ??= ""\n',
  );
  t.is(project.started, 0);
  t.like(project.manifest, {
    targets: ['mc:two:x', 'multiconfig:one:y'],
    task: 'compile',
    builtInLayer: undefined,
  });
  for (const file of ['kas/deep.yml', 'kas/top.lock.yml', 'build/conf/local.conf'])
    t.true(project.files.includes(rig.path(file)), file);
});

test('YAML 1.1 is read as kas reads it, and text stays as it was written', async (t) => {
  const rig = new ProjectRig(t, {
    ...layers('a', 'b', 'c', 'd', 'no'),
    'kas.yml': [
      'header: { version: 016 }',
      'machine: first',
      'machine: 0755',
      'distro: 1.10',
      'env: &shared { A: on, B: 1_000, C: ~, D: 2024-01-02, E: 12:30 }',
      'local_conf_header: { <<: { 010: X = "1" }, off: Y = "1" }',
      'repos:',
      '  own:',
      '    layers:',
      '      <<: { a: { prio: 9 }, c: }',
      '      b: { prio: 010 }',
      '      c: Off',
      '      d: n',
      '      no: on',
    ].join('\n'),
  });
  const project = await rig.settle('kas.yml');
  t.deepEqual(names(project), ['a', 'b', 'no', 'meta']);
  t.deepEqual(project.manifest.environment.defaults, {
    A: 'on',
    B: '1_000',
    C: null,
    D: '2024-01-02',
    E: '12:30',
  });
  t.regex(
    rig.conf('local.conf'),
    /^# 010\nX = "1"\n# off\nY = "1"\nMACHINE \?\?= "0755"\nDISTRO \?\?= "1.10"\n/,
  );
});

test('KAS_* variables outrank the files, and later commands use the same project without naming it', async (t) => {
  const rig = new ProjectRig(t, {
    ...CORE,
    'work/core/.keep': '',
    'kas.yml': `${HEADER}machine: m\ntarget: t\nenv: { SET: default, KEPT: default, OPEN: }\nrepos: { core: { path: ../core } }`,
  });
  const places = { KAS_WORK_DIR: 'work', KAS_BUILD_DIR: 'build' };
  const env = {
    ...places,
    KAS_MACHINE: 'other',
    KAS_DISTRO: 'mine',
    KAS_TARGET: ' a  b ',
    KAS_TASK: 'fetch',
  };
  const { manifest } = await rig.settle('kas.yml', { env });
  t.like(manifest, { targets: ['a', 'b'], task: 'fetch', layers: [rig.path('core')] });
  const seen = withKasEnvironment({ SET: 'mine', BB_ENV_EXTRAWHITE: 'OWN' }, manifest.environment);
  t.like(seen, { SET: 'mine', KEPT: 'default', OPEN: undefined });
  t.regex(seen.BB_ENV_PASSTHROUGH_ADDITIONS, /^OWN DL_DIR .* SET KEPT OPEN$/);

  const again = await rig.settle(undefined);
  t.like(again.manifest, { targets: ['t'], task: undefined, layers: [rig.path('core')] });
  t.regex(rig.conf('local.conf'), /MACHINE \?\?= "other"\nDISTRO \?\?= "mine"/);
  t.regex(again.said[0], /^using \.\.\/kas\.yml with KAS_MACHINE=other/);
  t.like(await rig.refusal('kas.yml', { env: { ...places, KAS_MACHINE: 'a"\nB = "1' } }), {
    code: 'bad-value',
  });
});

test('BitBake is no layer, and the defaults depend on the layers and the format', async (t) => {
  const repos = 'repos: { bitbake: { path: bitbake }, core: { path: core } }';
  const rig = new ProjectRig(t, {
    ...CORE,
    'core/conf/distro/poky.conf': '',
    'bitbake/bin/bitbake': '',
    'bitbake/lib/bb/a.py': '',
    'bitbake/conf/bitbake.conf': '',
    'old.yml': HEADER + repos,
    'new.yml': `header: { version: 22 }\n${repos}`,
  });
  t.like((await rig.settle('old.yml')).manifest, {
    layers: [rig.path('core')],
    targets: ['core-image-minimal'],
  });
  t.regex(rig.conf('local.conf'), /^MACHINE \?\?= "qemux86-64"\nDISTRO \?\?= "poky"/);
  await rig.settle('new.yml');
  t.regex(rig.conf('local.conf'), /DISTRO \?\?= "nodistro"/);
});

test('a conf file that somebody wrote or edited is kept, and bakebox.yaml never reads a generated one', async (t) => {
  const rig = new ProjectRig(t, {
    'kas.yml': HEADER,
    'build/conf/local.conf': 'MINE = "1"\n',
    'build/conf/site.conf': '',
  });
  t.regex((await rig.settle('kas.yml')).said[0], /kept as local\.conf\.saved$/);
  rig.append('build/conf/local.conf', 'MORE = "1"\n');
  await rig.settle('kas.yml');
  t.is(rig.read('build/conf/local.conf.saved'), 'MINE = "1"\n');
  t.regex(rig.read('build/conf/local.conf.saved-2'), /MORE = "1"/);
  t.deepEqual((await rig.settle('kas.yml', { env: { KAS_MACHINE: 'other' } })).said, []);

  rig.write({ 'bakebox.yaml': 'version: 1\nlayers: []\n' });
  t.is((await rig.settle(undefined)).kas, undefined);
  t.deepEqual(fs.readdirSync(rig.path('build/conf')), [
    'local.conf.saved',
    'local.conf.saved-2',
    'site.conf',
  ]);
});

const repo = (text) => `${HEADER}repos:\n  r:\n    url: https://example.invalid/r\n    ${text}`;
const including = (text) => `header:\n  version: 14\n  includes:\n    - ${text}\nrepos: { own: }`;

test('a fault is refused with its line and a remedy, before git is run', async (t) => {
  const rig = new ProjectRig(t, { ...layers('meta-a'), '../outside.yml': HEADER });
  fs.symlinkSync('..', rig.path('link'));
  const faults = [
    ['machine: m', 1, /has no "header"/, /header: \{ version/],
    ['header:\n  version: 99', 2, /format 99/, /Upgrade/],
    ['header:\n  version: "14"', 2, /cannot be "14"/, /without quotes/],
    ['header:\n  version:\u00a014', 2, /no-break space/, /plain space/],
    [`${HEADER}machin: m`, 2, /unknown key "machin"/, /Did you mean "machine"/],
    [`${HEADER}machine: 'a"b'`, 2, /machine cannot be/, /One name/],
    [`${HEADER}repos: [a]`, 2, /repos must be a mapping/, /each under a key/],
    [`${HEADER}build_system: isar`, 2, /Isar/, /with kas/],
    [
      `${HEADER}repos:\n  own:\n    layers: { meta-b: }`,
      4,
      /meta-b is not a folder/,
      /Did you mean "meta-a"/,
    ],
    [including('kas.yml'), 4, /includes itself/, /Remove/],
    [including('absent.yml'), 4, /no such file/, /Give its path/],
    [including('../outside.yml'), 4, /leads out of/, /within/],
    [including('{ repo: own, file: link/outside.yml }'), 4, /leads out of/, /within/],
    [including('{ repo: onw, file: a.yml }'), 4, /no repo named onw/, /Did you mean "own"/],
    [repo('brnach: main'), 5, /unknown key "brnach"/, /Did you mean "branch"/],
    [repo('layers: { a: disbled }'), 5, /cannot be "disbled"/, /Did you mean "disabled"/],
    [repo('branch: --upload-pack=x'), 5, /cannot be a branch/, /git branch/],
    [repo('tag: "a:refs/heads/b"'), 5, /cannot be a tag/, /git tag/],
    [repo('commit: main'), 5, /cannot be a commit/, /use branch or tag/],
    [repo('tag: a\n    branch: b'), 5, /both the branch b and the tag a/, /Keep one/],
    [repo('refspec: a\n    branch: b'), 5, /refspec cannot be used together/, /Remove it/],
    [repo('name: ../elsewhere'), 5, /leads out of/, /within/],
    [repo('path: /etc/r'), 4, /system/, /path of its own/],
    [repo('path: meta-a'), 4, /is not a git checkout/, /Move it away/],
    [repo('url: --upload-pack=x'), 5, /not the address/, /https/],
    [repo('url: ext::sh -c x'), 5, /not the address/, /https/],
    [repo('url: ssh://-oProxyCommand=x/r'), 5, /not the address/, /https/],
    [repo('type: hg'), 5, /Mercurial/, /url: null/],
    [repo('signed: yes'), 5, /signatures/, /signed: false/],
    [repo('patches: { p: { path: a.patch } }'), 5, /names no repo/, /defaults/],
    [
      `${repo('patches: { p: { repo: own, path: ../outside.yml } }')}\n  own:`,
      5,
      /leads out of/,
      /within/,
    ],
  ];
  for (const [text, line, message, remedy] of faults) {
    rig.write({ 'kas.yml': text });
    const found = await rig.refusal('kas.yml');
    t.regex(found.message, message, text);
    t.regex(found.remedy, remedy, text);
    t.like(found.position, { file: rig.path('kas.yml'), line }, text);
  }
  t.regex((await rig.refusal('kas.yaml')).remedy, /Did you mean "kas.yml"/);
});

test('KAS_PREMIRRORS replaces the start of a URL by its first line that matches', (t) => {
  const lines =
    'broken\nhost/ never\nhttps://(?P<host>[^/]+)/(a|b) file:///m/\\g<host>/\\2-$1\nhttps:// ssh://';
  t.deepEqual(
    ['https://host/a.git', 'https://host/c', 'git://host/a'].map((url) => mirrored(url, lines)),
    ['file:///m/host/a-$1.git', 'ssh://host/c', 'git://host/a'],
  );
});

test('a project is taken off the command line, but no value of a flag is', (t) => {
  const flags = { output: { type: 'option', char: 'o' }, force: { type: 'boolean', char: 'f' } };
  const choose = (id, ...argv) => {
    const [rest, { project }] = withChosenProject(argv, { id, flags }, { cwd: ROOT, env: {} });
    return [project, ...rest];
  };
  t.deepEqual(choose('build', '-f', 'a.yml:b.json', 'mc:a:b'), ['a.yml:b.json', '-f', 'mc:a:b']);
  t.deepEqual(choose('why', 'hello', '--project', 'folder'), ['folder', 'hello']);
  t.deepEqual(choose('graph', '-fo', 'a.yml', '--output', 'b.yml'), [
    undefined,
    '-fo',
    'a.yml',
    '--output',
    'b.yml',
  ]);
  t.deepEqual(choose('export', 'hello', 'package.json'), [undefined, 'hello', 'package.json']);
  t.regex(t.throws(() => choose('build', 'a.yml', 'b.yml')).diagnostic.remedy, /a\.yml:b\.yml/);
});

test('every key of every schema has a description for editors', (t) => {
  const undescribed = (node) =>
    typeof node !== 'object' || node === null
      ? []
      : [
          ...Object.entries(node.properties ?? {})
            .filter(([, key]) => !key.description)
            .map(([name]) => name),
          ...Object.values(node).flatMap(undescribed),
        ];
  for (const name of fs.readdirSync(path.join(ROOT, 'schemas')))
    t.deepEqual(
      undescribed(JSON.parse(fs.readFileSync(path.join(ROOT, 'schemas', name), 'utf8'))),
      [],
      name,
    );
});
