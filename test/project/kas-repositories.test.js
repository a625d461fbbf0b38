import fs from 'node:fs';
import { lockProject } from '../../dist/tools/sources/lock.js';
import { executorTest } from '../support/engine.js';
import { git, HEADER, layerConf, patchOf, ProjectRig } from './support.js';

const test = executorTest.withPrograms('git');

async function lock(rig, named, options) {
  const project = await rig.settle(named, options);
  return Object.fromEntries(
    (await lockProject({ project, lock: project.lock }, { targets: [], layersOnly: true })).pinned,
  );
}

test('each way to name a revision gives its commit, and then needs neither the server nor a container', async (t) => {
  const rig = new ProjectRig(t);
  const url = rig.upstream("it's $(odd)");
  const first = rig.publish("it's $(odd)", { value: 'first' });
  git(url, 'tag', '-am', 'A tag', '1.10');
  const second = rig.publish("it's $(odd)", { value: 'second' });
  git(url, 'branch', 'a$(b);c');
  git(url, 'update-ref', 'refs/changes/1', first);
  const third = rig.publish("it's $(odd)", { value: 'third' });
  const repos = {
    usual: ['', second],
    tag: ['tag: 1.10', first],
    commit: [`commit: ${first.slice(0, 10)}, branch: main`, first],
    head: ['branch: null', third],
    review: ['branch: refs/changes/1', first],
    old: ['refspec: 1.10, path: deep/old', first],
    mirrored: [`url: "https://example.invalid/it's $(odd)"`, second],
  };
  const entries = Object.entries(repos).map(
    ([id, [text]]) => `  ${id}: { url: "${url}", ${text} }`,
  );
  rig.write({
    'kas.yml': `${HEADER}defaults: { repos: { branch: a$(b);c } }\nrepos:\n${entries.join('\n')}`,
  });
  const env = { KAS_PREMIRRORS: `https://example\\.invalid/ file://${rig.upstream('')}/` };
  const project = await rig.settle('kas.yml', { env });
  t.is(project.started, 1);
  t.deepEqual(project.floating, ['usual', 'tag', 'head', 'review', 'old', 'mirrored']);
  for (const { name, directory } of project.manifest.repositories)
    t.is(git(directory, 'rev-parse', 'HEAD'), repos[name][1], name);
  t.is(rig.read('deep/old/value'), 'first');

  rig.write({ 'shallow.yml': `${HEADER}repos: { shallow: { url: "${url}", branch: main } }` });
  await rig.settle('shallow.yml', { env: { KAS_CLONE_DEPTH: '1' } });
  t.is(git(rig.path('shallow'), 'rev-list', 'HEAD'), third);

  for (const [text, message, remedy] of [
    ['branch: mian', /has no branch mian/, /Did you mean "main"/],
    [`tag: 1.10, commit: ${second}`, /is not the tag 1.10/, /lock --update/],
    [`branch: a$(b);c, commit: ${third}`, /is not on the branch/, /lock --update/],
    [
      'commit: 0123456789012345678901234567890123456789',
      /has no commit 012345678901/,
      /Check the commit/,
    ],
  ]) {
    rig.write({ 'bad.yml': `${HEADER}repos:\n  bad: { url: "${url}", ${text} }` });
    const found = await rig.refusal('bad.yml');
    t.regex(found.message, message);
    t.regex(found.remedy, remedy);
  }
  t.deepEqual(
    fs.readdirSync(rig.root).filter((name) => /^(bad$|\.)/.test(name)),
    [],
  );
  fs.rmSync(url, { recursive: true });
  t.like(await rig.settle('kas.yml'), { started: 0, said: [] });
});

test('files are included from repositories that other included files define and pin', async (t) => {
  const rig = new ProjectRig(t);
  const old = rig.publish('bsp', {
    'board.yml': `${HEADER}machine: old\n`,
    'conf/layer.conf': layerConf('bsp'),
  });
  rig.publish('bsp', { 'board.yml': `${HEADER}machine: new\n` });
  rig.publish('distro', {
    'kas/distro.yml': 'header: { version: 14, includes: [kas/repos.yml] }\ndistro: before\n',
    'kas/repos.yml': `${HEADER}repos: { bsp: { url: ${rig.upstream('bsp')}, branch: main } }`,
    'kas/repos.lock.yml': `${HEADER}overrides: { repos: { bsp: { commit: ${old} } } }`,
  });
  rig.write({
    'p.patch':
      '--- a/kas/distro.yml\n+++ b/kas/distro.yml\n@@ -1,2 +1,2 @@\n' +
      ' header: { version: 14, includes: [kas/repos.yml] }\n-distro: before\n+distro: after\n',
    'kas.yml': `header:
      version: 14
      includes: [{ repo: bsp, file: board.yml }, { repo: distro, file: kas/distro.yml }]\nrepos:
      own: { layers: { .: disabled } }
      bsp: { url: ${rig.upstream('bsp')}, branch: main }
      distro: { url: ${rig.upstream('distro')}, branch: main, patches: { p: { repo: own, path: p.patch } } }`,
  });
  for (const containers of [3, 0]) {
    t.is((await rig.settle('kas.yml')).started, containers);
    t.regex(rig.conf('local.conf'), /MACHINE \?\?= "old"\nDISTRO \?\?= "before"/);
  }
  t.regex(rig.read('distro/kas/distro.yml'), /distro: after/);
  t.deepEqual(Object.keys(await lock(rig, 'kas.yml', { pins: 'refresh' })), ['distro']);
  t.is(git(rig.path('bsp'), 'rev-parse', 'HEAD'), old);
});

test('patches apply in order, all or none, and never at the cost of local work', async (t) => {
  const rig = new ProjectRig(t, {
    'z.patch': patchOf('value', 'three', 'four'),
    'quilt/series': '# In this order\r\nb.patch # the first\r\n\r\na.patch -p0\r\n',
    'quilt/b.patch': patchOf('value', 'one', 'two'),
    'quilt/a.patch': patchOf('value', 'two', 'three').replace(/ [ab]\//g, ' '),
  });
  const base = rig.publish('lib', { value: 'one\n', other: 'theirs\n' });
  rig.write({
    'kas.yml': `${HEADER}defaults: { repos: { patches: { repo: own } } }\nrepos:\n  own:\n  lib:
    url: ${rig.upstream('lib')}\n    commit: ${base}\n    patches:\n      p2: { path: z.patch }\n      p1: { path: quilt }`,
  });
  await rig.settle('kas.yml');
  t.is(rig.read('lib/value'), 'four\n');
  t.is(git(rig.path('lib'), 'rev-parse', 'HEAD~3'), base);

  rig.write({ 'lib/other': 'mine\n', 'lib/untracked': 'mine' });
  t.like(await rig.settle('kas.yml'), { started: 0, said: [] });
  rig.write({ 'z.patch': patchOf('value', 'wrong', 'five') });
  t.like(await rig.refusal('kas.yml'), { code: 'repository-patch', position: { line: 9 } });
  rig.write({ 'z.patch': patchOf('value', 'three', 'five') });
  t.like(await rig.refusal('kas.yml'), { code: 'repository-changed', details: [' M other'] });
  t.deepEqual([rig.read('lib/value'), rig.read('lib/other')], ['four\n', 'mine\n']);

  git(rig.path('lib'), 'commit', '-qam', 'Mine');
  const [, branch] = /your commits are on its branch (\S+)/.exec(
    (await rig.settle('kas.yml')).said.join('\n'),
  );
  t.deepEqual([rig.read('lib/value'), rig.read('lib/untracked')], ['five\n', 'mine']);
  git(rig.path('lib'), 'checkout', '-q', branch);
  t.regex((await rig.settle('kas.yml')).said.at(-1), /using it as it is/);
  t.is((await rig.settle('kas.yml')).started, 0);
  t.is(rig.read('lib/other'), 'mine\n');
  t.like(await rig.refusal('kas.yml', { pins: 'frozen' }), { code: 'repository-moved' });
  git(rig.path('lib'), 'checkout', '-q', base);
  await rig.settle('kas.yml');
  t.is(rig.read('lib/value'), 'five\n');
});

test("lock writes kas's lock file, which holds the commit until --update", async (t) => {
  const rig = new ProjectRig(t);
  const first = rig.publish('lib', { value: 'first' });
  git(rig.root, 'clone', '-q', rig.upstream('lib'), 'no');
  rig.write({ 'kas.yml': `${HEADER}repos:\n  no: { url: ${rig.upstream('lib')}, branch: main }` });
  t.like(await rig.refusal('kas.yml', { pins: 'frozen' }), {
    code: 'lock-frozen',
    position: { line: 3 },
  });
  const second = rig.publish('lib', { value: 'second' });
  t.deepEqual(await lock(rig, 'kas.yml'), { no: first });
  const text = `header:\n    version: 14\noverrides:\n    repos:\n        "no":\n            commit: ${first}\n`;
  t.is(rig.read('kas.lock.yml'), text);
  t.like(await rig.settle('kas.yml', { pins: 'frozen' }), { started: 0, floating: [] });

  const edited = `# Mine\n${text}        other:\n            commit: "0123"\n`;
  rig.write({ 'kas.lock.yml': edited.replaceAll('"', '') });
  t.deepEqual(await lock(rig, 'kas.yml', { pins: 'refresh' }), { no: second });
  t.is(rig.read('kas.lock.yml'), edited.replace(first, second));
  rig.write({ 'kas.lock.yml': text });
  await rig.settle('kas.yml');
  t.is(rig.read('no/value'), 'first');

  rig.write({
    'other.yml': `${HEADER}repos: { no: { url: ${rig.upstream('other')}, branch: main } }`,
  });
  rig.remove('no/.git/bakebox.json');
  t.like(await rig.refusal('other.yml'), { code: 'repository-foreign' });
});

test('a kas project builds with the built-in layer, and other commands follow it', async (t) => {
  const rig = new ProjectRig(t);
  rig.publish('lib', {
    'meta/conf/layer.conf': layerConf('lib'),
    'meta/lib.bb': '',
    'unused/broken.bb': 'not a recipe',
  });
  rig.write({
    'app.bb': 'do_install() {\n  echo "${MACHINE} ${WORD} ${LEVEL}" > ${D}/said\n}\n',
    'kas.yml': `${HEADER}machine: board\ntarget: [app, lib]\ntask: fetch\nenv: { WORD: usual }\nrepos:
      own:\n      lib: { url: ${rig.upstream('lib')}, branch: main, layers: { meta: } }`,
    'debug.yml': `${HEADER}local_conf_header: { level: LEVEL = "debug" }`,
  });
  t.deepEqual((await rig.build('kas.yml')).ran, ['app:do_fetch', 'lib:do_fetch']);
  t.true(
    (await rig.build('-c', 'build', 'kas.yml:debug.yml', 'app')).ran.includes('app:do_install'),
  );
  await rig.succeed('export', 'app', 'out');
  t.is(rig.read('out/said'), 'board usual debug\n');
});
