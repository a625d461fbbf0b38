// The forms in the glossary that no conformance case has exactly as they are written there.
import { BASE, drain, layerConf, recipes } from '../commands/fixtures.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LEGACY = { dialect: 'legacy' };

executorTest(
  'layer versions after a colon, absent layers, operators without a space, and a rule for inodes alone',
  async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        ...BASE,
        'conf/bblayers.conf':
          'BBPATH = "${TOPDIR}"\n' +
          'BBLAYERS = " \\\n${TOPDIR}/meta \\\n${TOPDIR}/another \\\n${TOPDIR}/mine \\\n"\n',
        'conf/local.conf': 'BB_DISKMON_DIRS = "ABORT,${TMPDIR},,1"\n',
        'another/conf/layer.conf': layerConf('anotherlayer', 'LAYERVERSION_anotherlayer = "3"'),
        'mine/conf/layer.conf': layerConf(
          'mylayer',
          `LAYERDEPENDS_mylayer = "anotherlayer:3"
BBFILES_DYNAMIC += "\\
!clang-layer:\${LAYERDIR}/backfill/meta-clang/*/*/*.bb \\
"`,
        ),
        'mine/backfill/meta-clang/recipes/perl/perl_5.bb': '',
        ...recipes({
          app_1:
            'PACKAGES += "${PN}-dev"\nRDEPENDS_${PN}-dev+= "perl"\n' +
            'RDEPENDS_${PN} = "a (= 1) b (< 2) c (> 0) d (<= 1) e (>= 1.2)"\n' +
            'do_build[rdeptask] = "do_compile"',
          letters_1: 'PACKAGES = "a b c d e"',
        }),
      },
      LEGACY,
    );
    await rig.succeed('bitbake', 'app');
    t.deepEqual(drain(rig).sort(), ['app', 'letters', 'perl']);
    rig.append('another/conf/layer.conf', 'LAYERVERSION_anotherlayer = "4"\n');
    t.regex(
      (await rig.run('bitbake', 'app')).stderr,
      /depends on the layer anotherlayer \(= 3\), but its version is 4/,
    );
  },
);

executorTest("each version-control client's folder can be moved", async (t) => {
  const urls = {
    BZRDIR: 'bzr://host.invalid/branch',
    CVSDIR: 'cvs://user@host.invalid/root;module=m',
    HGDIR: 'hg://host.invalid/r;module=m',
    P4DIR: 'p4://depot/main/...',
    REPODIR: 'repo://host.invalid/manifests',
  };
  const rig = Rig.buildDirectory(
    t,
    {
      ...BASE,
      ...recipes({
        app_1: `SRCREV = "1"\nP4PORT = "host.invalid:1666"\nBB_NO_NETWORK = "1"
python do_compile() {
    for name, url in ${JSON.stringify(urls)}.items():
        d.setVar(name, "/moved/" + name)
        data = bb.fetch2.Fetch([url], d).ud[url]
        bb.plain("in " + (getattr(data, "pkgdir", None) or data.moddir))
}`,
      }),
    },
    LEGACY,
  );
  const { stdout } = await rig.succeed('bitbake', 'app');
  t.deepEqual(
    [...stdout.matchAll(/^in \/moved\/(\w+)\//gm)].map(([, name]) => name),
    Object.keys(urls),
  );
});

executorTest('BB_DEFAULT_UMASK is the mask of a task with none of its own', async (t) => {
  const rig = Rig.buildDirectory(t, {
    ...BASE,
    ...recipes({ app_1: 'BB_DEFAULT_UMASK = "027"\ndo_compile() {\n    umask > ${TOPDIR}/ran\n}' }),
  });
  await rig.succeed('bitbake', 'app');
  t.deepEqual(drain(rig), ['0027']);
});
