import { executors, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { commitAll, git, link } from './support.js';

/**
 * Like OpenEmbedded's class, it has git write to the tree's repository while the recipe is signed.
 */
const SIGNED_BY_GIT = `
def tree_hash_file(d):
    script = 'git add -A . && git write-tree >"$(git rev-parse --git-dir)/tree-hash" && git rev-parse --absolute-git-dir'
    return bb.process.run(script, cwd=d.getVar('EXTERNALSRC'))[0].strip() + '/tree-hash:True'

python () {
    import bb.tinfoil
    if d.getVar('PN') == 'app':
        d.setVar('BB_DONT_CACHE', '1')
}
do_compile[file-checksums] = "\${@tree_hash_file(d)}"
do_compile() {
    cat \${EXTERNALSRC}/source >>\${WORKDIR}/runs
}
addtask compile before do_build
BBCLASSEXTEND = "native"
`;

for (const { kind, test } of executors) {
  test.withPrograms('git')(
    `${kind}: an external worktree is rebuilt when it is edited, and only then`,
    async (t) => {
      const rig = Rig.buildDirectory(
        t,
        {
          'conf/local.conf': 'EXTERNALSRC:pn-app-native = "${TOPDIR}/../tree"\n',
          'meta/classes/native.bbclass': '',
          'meta/recipes/app.bb': SIGNED_BY_GIT,
          '../origin/source': 'first\n',
        },
        { executor: kind },
      );
      commitAll(rig, '../origin');
      git(rig, '../origin', 'worktree', 'add', '--detach', '../tree');
      await rig.succeed('bitbake', 'app-native');
      rig.write({ '../tree/source': 'second\n' });
      await rig.succeed('bitbake', 'app-native');
      await rig.succeed('bitbake', 'app-native');
      t.is(rig.read('tmp/work/app-native/runs'), 'first\nsecond\n');
    },
  );
}

const MARKER = `
def mark(d, name):
    open(d.expand(name), 'w').close()

EARLY := "\${@mark(d, '\${EXTERNALSRC}/early') if d.getVar('EXTERNALSRC') else ''}"
python () {
    mark(d, '\${EXTERNALSRC}/late')
    if d.getVar('EXTERNALSRC_BUILD'):
        mark(d, '\${EXTERNALSRC_BUILD}/late')
}
`;

executorTest('EXTERNALSRC is writable while parsing, wherever it is set', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'conf/local.conf': 'EXTERNALSRC:pn-configured = "${TOPDIR}/../configured"\n',
    'meta/recipes/configured.bb': MARKER,
    'meta/recipes/own.bb': `EXTERNALSRC = "\${TOPDIR}/../own"\nEXTERNALSRC_BUILD = "\${TOPDIR}/../objects"\n${MARKER}`,
    'meta/recipes/appended.bb': MARKER,
    'meta/recipes/appended.bbappend':
      'EXTERNALSRC:pn-appended = "${TOPDIR}/meta/sources/appended"\n',
    'meta/recipes/plain.bb':
      'python () {\n    assert not os.path.exists(d.expand("${TOPDIR}/../own"))\n}\n',
    '../configured/source': '',
    '../own/source': '',
    'meta/sources/appended/source': '',
  });
  await rig.succeed('bitbake', '-p');
  const marks = [
    '../configured/early',
    '../configured/late',
    '../own/early',
    '../objects/late',
    'meta/sources/appended/late',
  ];
  t.deepEqual(
    marks.filter((file) => !rig.exists(file)),
    [],
  );
});

executorTest.withPrograms('git')(
  'the built-in class gets the tree, and not the checkout around it',
  async (t) => {
    const rig = Rig.project(t, {
      'tree/version': '7\n',
      unsigned: '',
      'recipes/app_1.0.bb': `
inherit externalsrc
EXTERNALSRC = "tree"
VERSION := "\${@open(d.expand('\${BAKEBOX_PROJECT_DIR}/tree/version')).read().strip()}"
do_install() {
    echo \${VERSION} $(ls \${BAKEBOX_PROJECT_DIR}) >\${D}/seen
}
`,
    });
    commitAll(rig, '.');
    await rig.succeed('export', 'app', '../out');
    t.is(rig.read('../out/seen'), '7 recipes tree\n');
  },
);

executorTest("a tree's link to WORKDIR is no part of a wildcard's checksum", async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/app.bb': `
do_compile[file-checksums] = "\${TOPDIR}/../tree/*:True"
do_compile() {
    echo ran >>\${WORKDIR}/runs
}
addtask compile before do_build
`,
    '../tree/source': '',
  });
  link(rig, { '../tree/oe-workdir': rig.path('tmp/work/app') });
  await rig.succeed('bitbake', 'app');
  await rig.succeed('bitbake', 'app');
  t.is(rig.read('tmp/work/app/runs'), 'ran\n');
});

executorTest('using Tinfoil says that there is no server', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/app.bb': 'python () {\n    bb.tinfoil.Tinfoil()\n}\n',
  });
  t.regex((await rig.run('bitbake', '-p')).output, /needs a BitBake server.*bakebox getvar/);
});
