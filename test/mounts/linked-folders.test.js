import fs from 'node:fs';
import { executors, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { link, makeFolders } from './support.js';

const WRITER = `
NOTE := "\${@open(d.expand('\${TOPDIR}/conf/local.conf')).readline().strip('# \\n')}"
do_write() {
    for folder in \${WORKDIR} \${DL_DIR} \${DL_DIR}/git2 \${TOPDIR}/sstate-cache \${TMPDIR}/deploy \${DEPLOY_DIR_IMAGE}; do
        echo \${NOTE} >$folder/result
    done
    realpath \${TMPDIR} >\${WORKDIR}/real
    if touch \${THISDIR}/scribble; then exit 1; fi
}
addtask write before do_build
`;

for (const { kind, test } of executors) {
  test(`${kind}: a build directory's folders can be links to other disks`, async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        'meta/recipes/app.bb': WRITER,
        '../settings/local.conf': '# linked\nDEPLOY_DIR_IMAGE = "${TOPDIR}/../images"\n',
      },
      { executor: kind },
    );
    makeFolders(
      rig,
      '../a/tmp',
      '../b/work',
      '../b/deploy',
      '../c/downloads',
      '../d/sstate',
      '../d/git',
      '../layers',
    );
    fs.renameSync(rig.path('conf'), rig.path('../conf'));
    fs.renameSync(rig.path('meta'), rig.path('../layers/meta'));
    link(rig, {
      tmp: rig.path('../a/tmp'),
      '../a/tmp/work': '../../b/work',
      '../a/tmp/deploy': rig.path('../b/deploy'),
      downloads: '../shortcuts/downloads',
      '../shortcuts/downloads': '../disk/downloads',
      '../disk': 'c',
      '../c/downloads/git2': '../../d/git',
      'sstate-cache': '../d/sstate',
      conf: '../conf',
      '../conf/local.conf': '../settings/local.conf',
      meta: '../layers/meta',
      '../shortcut': 'project',
    });
    const { code, output } = await rig.start(['bitbake', 'app'], { cwd: '../shortcut' }).finished;
    t.is(code, 0, output);
    for (const folder of ['b/work/app', 'b/deploy', 'c/downloads', 'd/sstate', 'd/git', 'images'])
      t.is(rig.read(`../${folder}/result`), 'linked\n', folder);
    t.is(rig.read('../b/work/app/real'), `${rig.path('../a/tmp')}\n`);
  });
}

executorTest("a project's build directory, tmp and layer can be links", async (t) => {
  const rig = new Rig(t, {
    'bakebox.yaml': 'version: 1\nlayers: [./recipes]\n',
    '../layer/app_1.0.bb':
      'SRC_URI = "file://note"\ndo_install() {\n    cp ${UNPACKDIR}/note ${D}/\n}\n',
    '../layer/files/note': 'hello\n',
  });
  makeFolders(rig, '../a/build', '../b/tmp');
  link(rig, { recipes: '../layer', build: '../a/build', '../a/build/tmp': '../../b/tmp' });
  await rig.succeed('export', 'app', 'out');
  t.is(rig.read('out/note'), 'hello\n');
  t.true(rig.exists('../b/tmp/work/app'));
  t.false((await rig.build('app')).ran.includes('app:do_install'));
});

executorTest('a link that leads nowhere, or to a home directory, is explained', async (t) => {
  const rig = Rig.buildDirectory(t, { 'meta/recipes/app.bb': '', '../home/secret': '' });
  link(rig, { tmp: '../unplugged/tmp' });
  const broken = await rig.run('bitbake', 'app');
  t.not(broken.code, 0);
  t.regex(
    broken.output,
    /tmp is a symbolic link to \.\.\/unplugged\/tmp, which does not exist[^]*mount its disk/,
  );
  t.false(rig.exists('../unplugged'));

  rig.remove('tmp');
  link(rig, { tmp: '../home' });
  const refused = await rig.start(['bitbake', 'app'], { env: { HOME: rig.path('../home') } })
    .finished;
  t.not(refused.code, 0);
  t.regex(refused.output, /refusing to mount \S+\/home \(TMPDIR, by way of \S+\/tmp\)/);
});
