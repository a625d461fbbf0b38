import fs from 'node:fs';
import { dockerTest, executors, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { installed, labels, recording, workOf } from './support.js';

const MAIN =
  '#include <stdio.h>\n#include <answer.h>\nint main(void) { printf("%d\\n", answer() + EXTRA); return 0; }\n';
const user = (name, files, text) => ({
  [`recipes/${name}/files/main.c`]: MAIN,
  ...Object.fromEntries(
    Object.entries(files).map(([file, content]) => [`recipes/${name}/files/${file}`, content]),
  ),
  [`recipes/${name}/${name}.bb`]: `DEPENDS = "answer"
SRC_URI = "${['main.c', ...Object.keys(files)].map((file) => `file://${file}`).join(' ')}"
${text}
do_install:append() {
    \${D}\${bindir}/main > \${D}/\${PN}.txt
}
`,
});

const LIBRARY = {
  'recipes/answer/files/answer.c': 'int answer(void) { return 40; }\n',
  'recipes/answer/files/answer.h': 'int answer(void);\n',
  'recipes/answer/files/answer.pc':
    'prefix=/usr\nName: answer\nDescription: -\nVersion: 1\nCflags: -I${prefix}/include\n' +
    'Libs: -L/usr/lib -L/usr/absent -lanswer\n',
  'recipes/answer/answer.bb': `SRC_URI = "file://answer.c file://answer.h file://answer.pc"
BBCLASSEXTEND = "native"
do_compile() {
    \${CC} \${CFLAGS} -shared -fPIC -Wl,-soname,libanswer.so.1 answer.c -o libanswer.so.1 \${LDFLAGS}
}
do_install() {
    install -D libanswer.so.1 \${D}\${libdir}/libanswer.so.1
    ln -s \${libdir}/libanswer.so.1 \${D}\${libdir}/libanswer.so
    install -D -m 644 answer.h \${D}\${includedir}/answer.h
    install -D -m 644 answer.pc \${D}\${libdir}/pkgconfig/answer.pc
}
`,
};

dockerTest(
  'each build system finds a library in the sysroot, and its program runs at build time',
  async (t) => {
    const rig = Rig.project(
      t,
      {
        ...LIBRARY,
        ...user(
          'plain',
          { Makefile: 'CFLAGS = -DEXTRA=1\nLDFLAGS =\nLDLIBS = -lanswer\nmain:\n' },
          'do_install() {\n    install -D main ${D}${bindir}/main\n}',
        ),
        ...user(
          'make',
          {
            Makefile:
              'LDLIBS = -lanswer\nmain:\ninstall:\n\tinstall -D main $(DESTDIR)$(PREFIX)/bin/main\n',
          },
          'inherit make\nEXTRA_OEMAKE = "CPPFLAGS=-DEXTRA=2"',
        ),
        ...user(
          'autotools',
          {
            'configure.ac':
              'AC_INIT([main], [1])\nAM_INIT_AUTOMAKE([foreign no-dependencies])\nAC_PROG_CC\n' +
              'PKG_CHECK_MODULES([ANSWER], [answer])\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n',
            'Makefile.am': 'bin_PROGRAMS = main\nmain_LDADD = $(ANSWER_LIBS)\n',
          },
          'inherit autotools pkgconfig\nEXTRA_OECONF = "CPPFLAGS=-DEXTRA=3"',
        ),
        ...user(
          'cmake',
          {
            'CMakeLists.txt':
              'cmake_minimum_required(VERSION 3.18)\nproject(main C)\nfind_library(ANSWER answer REQUIRED)\n' +
              'add_executable(main main.c)\nadd_compile_definitions(EXTRA=${EXTRA})\ntarget_link_libraries(main ${ANSWER})\n' +
              'install(TARGETS main)\n',
          },
          'inherit cmake\nPACKAGECONFIG = "four"\nPACKAGECONFIG[four] = "-DEXTRA=4,-DEXTRA=0"\nPACKAGECONFIG[off] = "-bad,,absent"',
        ),
        ...user(
          'meson',
          {
            'meson.build':
              "project('main', 'c')\nexecutable('main', 'main.c', dependencies: dependency('answer'), install: true)\n",
          },
          'inherit meson\nEXTRA_OEMESON = "-Dc_args=-DEXTRA=5"',
        ),
        'recipes/flags.bb': `DEPENDS = "answer"\n${recording('pkg-config --cflags --libs answer')}`,
      },
      { executor: 'docker' },
    );
    const names = ['plain', 'make', 'autotools', 'cmake', 'meson'];
    await rig.succeed('build', 'flags', ...names);
    t.deepEqual(
      names.map((name) => installed(rig, name, `${name}.txt`)),
      ['41', '42', '43', '44', '45'],
    );
    t.is(
      installed(rig, 'flags'),
      '-I/bakebox/sysroot/usr/include -L/bakebox/sysroot/usr/lib -L/usr/absent -lanswer',
    );
    t.regex(installed(rig, 'answer', 'usr/lib/pkgconfig/answer.pc'), /^prefix=\/usr\n/);
  },
);

executorTest(
  'native tools are on PATH with their data and libraries, and are not passed on',
  async (t) => {
    const rig = Rig.project(t, {
      ...LIBRARY,
      ...user(
        'tool',
        {},
        `BBCLASSEXTEND = "native"
EXTRA = "1"
EXTRA:class-native = "2"
do_install() {
    install -d \${D}\${bindir}
    \${CC} -DEXTRA=\${EXTRA} main.c -lanswer -o \${D}\${bindir}/main
}`,
      ),
      'recipes/script-native.bb': `inherit native
do_install() {
    install -d \${D}\${bindir} \${D}\${datadir}
    echo 'cat \${datadir}/greeting' > \${D}\${bindir}/greet
    chmod +x \${D}\${bindir}/greet
    echo hello > \${D}\${datadir}/greeting
}
`,
      'recipes/middle.bb': `DEPENDS = "tool-native script-native"\n${recording('main; greet; ls ${RECIPE_SYSROOT}')}`,
      'recipes/top.bb': `DEPENDS = "middle"\n${recording('ls ${RECIPE_SYSROOT_NATIVE}; ls ${RECIPE_SYSROOT}')}`,
    });
    const { ok, ran, stderr } = await rig.build('top');
    t.true(ok, stderr);
    t.is(installed(rig, 'middle'), '42\nhello');
    t.is(installed(rig, 'top'), 'out');
    t.deepEqual(
      ran.filter((label) => /^answer.*:do_install/.test(label)),
      ['answer-native:do_install'],
    );
  },
);

for (const { kind, test } of executors) {
  (kind === 'sandbox' ? test.withPrograms('fakeroot') : test)(
    `${kind}: a fakeroot task can give files away`,
    async (t) => {
      const rig = Rig.project(
        t,
        {
          'recipes/owned.bb': `fakeroot ${recording('touch f; chown 12:34 f; tar cf - f | tar tvf - --numeric-owner; id -u')}`,
        },
        { executor: kind },
      );
      await rig.succeed('build', 'owned');
      t.regex(installed(rig, 'owned'), / 12\/34 .* f\n0$/);
    },
  );
}

executorTest('Python tasks, messages, deploying and the housekeeping tasks', async (t) => {
  const recipe = (deployed) => `python do_compile() {
    import subprocess
    subprocess.run('echo "$FLAVOUR" > built', shell=True, check=True)
}
python do_configure() {
    pass
}
do_install() {
    bbnote "in the log"
    bbwarn "100% of a warning"
    bbplain "plain words"
}
do_deploy() {
    cp built \${DEPLOYDIR}/${deployed}
}
`;
  const configuration = (flavour) =>
    `version: 1\nlayers: [./recipes]\ntargets: [app]\nvars: { FLAVOUR: ${flavour}, "FLAVOUR[export]": 1 }\n`;
  const rig = Rig.project(t, {
    'recipes/app.bb': recipe('first'),
    'bakebox.yaml': configuration('sweet'),
  });
  const { stdout, stderr } = await rig.succeed('build');
  t.regex(stderr, /^WARNING: app:do_install: 100% of a warning$/m);
  t.regex(stdout, /^plain words$/m);
  t.notRegex(stdout, /in the log/);
  t.regex(rig.read(`${workOf(rig, 'app')}/temp/log.do_install`), /^NOTE: in the log$/m);
  t.is(rig.read('build/tmp/deploy/app/first'), 'sweet\n');

  rig.write({ 'bakebox.yaml': configuration('sour') });
  await rig.succeed('build');
  t.is(
    rig.read('build/tmp/deploy/app/first'),
    'sour\n',
    'a Python task depends on the environment that it passes on',
  );

  await rig.succeed('build', '-c', 'clean');
  t.deepEqual(
    [fs.readdirSync(workOf(rig, 'app')), fs.readdirSync(rig.path('build/tmp/deploy/app'))],
    [['temp'], []],
  );
  t.like(await rig.build(), {
    ran: [],
    restored: labels({ app: 'install populate_sysroot deploy' }),
  });

  rig.write({ 'recipes/app.bb': recipe('second') });
  await rig.succeed('build');
  t.deepEqual(
    fs.readdirSync(rig.path('build/tmp/deploy/app')),
    ['second'],
    'it has ${B} although do_install was restored',
  );

  t.regex(
    (await rig.succeed('build', 'app:do_cleansstate', 'app:do_listtasks')).stdout,
    /^do_compile +Compiles$/m,
  );
  t.like(await rig.build(), { restored: [], ok: true });
});

executorTest('the layer serves recipes in the legacy dialect', async (t) => {
  const rig = Rig.project(t, {
    'recipes/files/a.txt': 'a\n',
    'recipes/lib.bb': `BBCLASSEXTEND = "native"\nKIND = "target"\nKIND_class-native = "native"\n${recording('echo ${KIND}')}`,
    'recipes/old.bb': `SRC_URI_append = " file://a.txt"\nDEPENDS_append = " lib-native"
${recording('cat a.txt ${RECIPE_SYSROOT_NATIVE}/out')}`,
  });
  await rig.succeed('build', 'old');
  t.is(installed(rig, 'old'), 'a\nnative');
});

executorTest('each configuration builds in a directory of its own', async (t) => {
  const rig = Rig.project(t, {
    'bakebox.yaml':
      'version: 1\nlayers: [./recipes]\nvars: { BBMULTICONFIG: debug, KIND: plain }\n',
    'recipes/conf/multiconfig/debug.conf': 'KIND = "debug"\n',
    'recipes/app.bb': recording('echo ${KIND}'),
  });
  await rig.succeed('build', 'app', 'mc:debug:app');
  t.deepEqual(
    [installed(rig, 'app'), rig.read('build/tmp-debug/work/app/work/image/out')],
    ['plain', 'debug\n'],
  );
});
