import { executors, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { link } from './support.js';

const SOURCES = {
  '../beside/extra': 'extra\n',
  '../up/above': 'above\n',
  '../far/absolute': 'absolute\n',
  '../kept/file': 'file\n',
  '../kept/folder/inside': 'inside\n',
  '../kept/inner': 'inner\n',
};
const ALL = 'extra above absolute file inside inner';

/** It reads each source where it is while parsing, and its unpacked copy in a task. */
const recipe = (rig) => `
FILESEXTRAPATHS:prepend := "\${THISDIR}/../../beside:"
SRC_URI = "file://extra file://../../up/above;subdir=a/b file://${rig.path('../far/absolute')} file://file file://folder"
python () {
    paths = [bb.fetch2.localpath(url, d) for url in d.getVar('SRC_URI').split()[:4]]
    d.setVar('PARSED', ' '.join(open(path).read().strip() for path in paths))
}
do_install() {
    cd \${UNPACKDIR}
    echo $(cat extra up/above .${rig.path('../far/absolute')} file folder/inside folder/inner) >\${D}/unpacked
    echo \${PARSED} >\${D}/parsed
    if echo scribble >>\${THISDIR}/files/file; then exit 1; fi
}
`;

for (const { kind, test } of executors) {
  test(`${kind}: sources beside a layer or linked from it are used, and an edit rebuilds`, async (t) => {
    const rig = Rig.project(t, SOURCES, { executor: kind });
    rig.write({ '../elsewhere/app_1.0.bb': recipe(rig) });
    link(rig, {
      'recipes/app_1.0.bb': '../../elsewhere/app_1.0.bb',
      'recipes/files/file': '../../../kept/file',
      'recipes/files/folder': rig.path('../kept/folder'),
      '../kept/folder/inner': rig.path('../kept/inner'),
    });
    await rig.succeed('export', 'app', 'first');
    t.is(rig.read('first/unpacked'), `${ALL}\n`);
    t.is(rig.read('first/parsed'), 'extra above absolute file\n');

    rig.write({ '../kept/folder/inside': 'edited\n' });
    await rig.succeed('export', 'app', 'second');
    t.is(rig.read('second/unpacked'), `${ALL.replace('inside', 'edited')}\n`);
  });
}

const COPIER = `
SRC_URI = "file://note"
do_copy[file-checksums] = "\${@bb.fetch2.get_checksum_file_list(d)}"
python do_copy() {
    bb.fetch2.Fetch(d.getVar('SRC_URI').split(), d).unpack(d.getVar('WORKDIR'))
}
addtask copy before do_build
`;

executorTest(
  'a build directory follows a source that becomes a link, and one that is then hidden by another',
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'conf/local.conf': 'FILESPATH:prepend = "${TOPDIR}/../overrides:"\n',
      '../layer/app.bb': COPIER,
      '../layer/files/note': 'plain\n',
      '../kept/note': 'linked\n',
    });
    link(rig, { 'meta/recipes': '../../layer' });
    const copied = async () => {
      await rig.succeed('bitbake', 'app');
      return rig.read('tmp/work/app/note');
    };
    t.is(await copied(), 'plain\n');
    rig.remove('../layer/files/note');
    link(rig, { '../layer/files/note': '../../kept/note' });
    t.is(await copied(), 'linked\n');
    rig.write({ '../overrides/note': 'preferred\n' });
    t.is(await copied(), 'preferred\n');
  },
);

executorTest('a search path shows neither a home directory nor the build directory', async (t) => {
  const rig = Rig.project(t, {
    '../home/note': 'note\n',
    '../home/secret': '',
    'build/left-over': '',
  });
  rig.env.HOME = rig.path('../home');
  rig.write({
    'recipes/app_1.0.bb': `
FILESEXTRAPATHS:prepend := "${rig.env.HOME}:${rig.root}:"
SRC_URI = "file://note"
do_install() {
    find ${rig.env.HOME} ${rig.path('build')} -type f >\${D}/seen
}
`,
  });
  await rig.succeed('export', 'app', '../out');
  t.is(rig.read('../out/seen'), `${rig.path('../home/note')}\n`);
});

executorTest('a source that cannot be shown is not reported as missing', async (t) => {
  const rig = Rig.project(t, {
    'recipes/home.bb': 'SRC_URI = "file://home"\n',
    'recipes/broken.bb': 'SRC_URI = "file://broken"\n',
    '../home/secret': '',
  });
  rig.env.HOME = rig.path('../home');
  link(rig, { 'recipes/files/home': rig.env.HOME, 'recipes/files/broken': '../../../gone' });
  t.regex(
    (await rig.run('build', 'home')).output,
    /is a home directory or part of the system.*Copy what the recipe needs/,
  );
  t.regex(
    (await rig.run('build', 'broken')).output,
    /leads to \S+\/gone, which does not exist\. Correct the link/,
  );
});
