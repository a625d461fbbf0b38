import { BASE, drain, recipes } from '../commands/fixtures.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LEGACY = { dialect: 'legacy' };

executorTest(
  'BBVERSIONS makes several versions of one recipe, each with its overrides',
  async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        'meta/classes/native.bbclass': '',
        'meta/classes/base.bbclass': `addtask build
do_build() {
    echo \${PN} \${PV} \${BPV} \${SRC_URI} >> \${TOPDIR}/ran
}`,
        ...recipes({
          'listed_2.0':
            'BBVERSIONS = "1.0 2.0 git"\nSRC_URI = "tarball"\nSRC_URI_git = "clone"\nBBCLASSEXTEND = "native"',
          'ranged_1.0.0+':
            'BBVERSIONS = "1.0.[0-6] \\\n    1.0.[7-9]:1.0.7+"\nSRC_URI = "tarball"\n' +
            'SRC_URI_append_1.0.7+ = " new.patch"\nSRC_URI_append_1.0.0+ = " old.patch"',
        }),
      },
      LEGACY,
    );
    const built = async (versions) => {
      rig.write({
        'conf/local.conf': Object.entries(versions)
          .map(([name, version]) => `PREFERRED_VERSION_${name} = "${version}"\n`)
          .join(''),
      });
      await rig.succeed('bitbake', 'world');
      return drain(rig).sort();
    };
    t.deepEqual(await built({ listed: 'git', 'listed-native': '1.0' }), [
      'listed git 2.0 clone',
      'listed-native 1.0 2.0 tarball',
      'ranged 1.0.9 1.0.7+ tarball new.patch',
    ]);
    t.deepEqual(await built({ listed: '2.0', 'listed-native': 'git', ranged: '1.0.3' }), [
      'listed 2.0 2.0 tarball',
      'listed-native git 2.0 clone',
      'ranged 1.0.3 1.0.0+ tarball old.patch',
    ]);
  },
);

executorTest(
  'BBPATH finds the build directory from elsewhere, and can stand in for bblayers.conf',
  async (t) => {
    const rig = Rig.buildDirectory(
      t,
      { ...BASE, ...recipes({ app_1: '' }), '../elsewhere/file': '' },
      LEGACY,
    );
    t.is(
      (
        await rig.start(['bitbake', 'app'], { cwd: '../elsewhere', env: { BBPATH: rig.root } })
          .finished
      ).code,
      0,
    );
    t.deepEqual(drain(rig), ['app']);

    rig.append('meta/conf/bitbake.conf', `BBFILES = "${rig.path('meta/recipes')}/*.bb"\n`);
    rig.remove('conf');
    t.is(
      (
        await rig.start(['bitbake', 'app'], {
          cwd: '../elsewhere',
          env: { BBPATH: rig.path('meta') },
        }).finished
      ).code,
      0,
    );
    t.deepEqual(drain(rig, '../elsewhere/ran'), ['app']);
  },
);

executorTest(
  'BBMULTICONFIG takes mc: and the older multiconfig:, in targets and in mcdepends',
  async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        'conf/local.conf':
          'BBMULTICONFIG = "configA configB configC"\ninclude conf/multiconfig/${BB_CURRENT_MC}.conf\n',
        ...Object.fromEntries(
          ['A', 'B', 'C'].map((name) => [
            `conf/multiconfig/config${name}.conf`,
            `BOARD = "${name}"\nTMPDIR = "\${TOPDIR}/tmp-${name}"\n`,
          ]),
        ),
        'meta/classes/base.bbclass':
          'addtask build\ndo_build() {\n    echo ${PN} ${BOARD} >> ${TOPDIR}/ran\n}\n',
        ...recipes({
          firmware_1: '',
          image_1: 'do_build[mcdepends] = "multiconfig:configA:configB:firmware:do_build"',
        }),
      },
      LEGACY,
    );
    await rig.succeed('bitbake', 'multiconfig:configA:image');
    t.deepEqual(drain(rig), ['firmware B', 'image A']);
    await rig.succeed('bitbake', 'mc:configC:firmware:do_build', 'mc:configB:firmware');
    t.deepEqual(drain(rig), ['firmware C']);
    t.is(await rig.value('BOARD', 'multiconfig:configC'), 'C');
    t.regex((await rig.run('bitbake', 'mc:configD:image')).stderr, /configD/);
  },
);

executorTest(
  'descriptive variables reach tasks, and BB_NUMBER_PARSE_THREADS must be a number',
  async (t) => {
    const texts = {
      SUMMARY: 'Short',
      DESCRIPTION: 'Long, and "quoted"',
      HOMEPAGE: 'https://example.org',
      SECTION: 'base',
      LICENSE: 'MIT | Zlib',
    };
    const rig = Rig.buildDirectory(
      t,
      {
        ...BASE,
        ...recipes({
          'bash_4.2': `${Object.entries(texts)
            .map(([name, text]) => `${name} = '${text}'\n`)
            .join('')}PR = "r1"
python do_compile() {
    import json
    with open(d.expand("\${TOPDIR}/ran"), "w") as file:
        json.dump({name: d.getVar(name) for name in "PF ${Object.keys(texts).join(' ')}".split()}, file)
}`,
        }),
      },
      LEGACY,
    );
    await rig.succeed('bitbake', 'bash');
    t.deepEqual(JSON.parse(rig.read('ran')), { ...texts, PF: 'bash-4.2-r1' });
    rig.write({ 'conf/local.conf': 'BB_NUMBER_PARSE_THREADS = "many"\n' });
    t.regex(
      (await rig.run('bitbake', '-p')).stderr,
      /local\.conf:1: BB_NUMBER_PARSE_THREADS is "many"/,
    );
  },
);
