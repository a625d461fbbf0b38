import fs from 'node:fs';
import { dockerTest, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { contentsOf, countContainers, installed, labels, recording, workOf } from './support.js';

const FROM_CONFIGURE = 'configure compile install populate_sysroot';

const library = ({
  comment = 'one',
  unused = 'one',
  used = 'one',
  files = 'kept dropped',
} = {}) => `# ${comment}
SRC_URI = "file://lib.txt"
UNUSED = "${unused}"
USED = "${used}"
do_compile() {
    echo \${USED} >> lib.txt
}
do_install() {
    for name in ${files}; do cp lib.txt \${D}/$name; done
}
`;
const application = (depends) =>
  `DEPENDS = "${depends}"\n${recording('cd ${RECIPE_SYSROOT}; grep -r . | sort')}`;

dockerTest('a build does what a change calls for, and no more', async (t) => {
  const rig = Rig.project(
    t,
    {
      'bakebox.yaml':
        'version: 1\nlayers: [.]\ntargets: [app]\nvars: { PREMIRRORS: ".*://.*/.* file://${BAKEBOX_CACHE_DIR}/" }\n',
      'recipes/files/lib.txt': 'text\n',
      'recipes/lib.bb': library(),
      'recipes/other.bb': 'do_install() {\n    echo other > ${D}/other\n}\n',
      'recipes/app.bb': application('lib other'),
    },
    { executor: 'docker' },
  );
  const containers = await countContainers(t, rig);
  const after = async (files) => {
    rig.write(files);
    const build = await rig.build();
    t.true(build.ok, build.output);
    return build;
  };
  t.is((await after({})).ran.length, 21);
  t.is(containers(), 4, 'one for the parser, and one for each recipe');

  const { tasks } = await after({});
  t.deepEqual([...new Set(tasks.map(({ status }) => status))], ['current']);
  t.is(containers(), 0);

  t.like(await after({ 'recipes/lib.bb': library({ comment: 'two\n# lines', unused: 'two' }) }), {
    ran: [],
    restored: [],
  });

  const used = await after({ 'recipes/lib.bb': library({ used: 'two' }) });
  t.deepEqual(used.ran, labels({ lib: 'compile install populate_sysroot', app: FROM_CONFIGURE }));

  const edited = await after({ 'recipes/files/lib.txt': 'edited\n' });
  t.deepEqual(
    edited.ran,
    labels({ lib: `fetch unpack patch ${FROM_CONFIGURE}`, app: FROM_CONFIGURE }),
  );
  t.regex(edited.task('lib:do_unpack').reason, /lib.txt changed/);

  const fewer = await after({
    'recipes/lib.bb': library({ used: 'two', files: 'kept' }),
    'recipes/app.bb': application('lib'),
  });
  t.deepEqual(fewer.ran, labels({ lib: 'install populate_sysroot', app: FROM_CONFIGURE }));
  t.is(installed(rig, 'app'), 'kept:edited\nkept:two');

  rig.remove('build');
  const restored = await after({});
  t.deepEqual(restored.ran, []);
  t.deepEqual(
    restored.restored,
    labels({ lib: 'install populate_sysroot', app: 'install populate_sysroot' }),
  );
  t.is(installed(rig, 'app'), 'kept:edited\nkept:two');

  const rebuilt = await after({
    'recipes/app.bb': `${application('lib')}do_compile() {\n    true\n}\n`,
  });
  t.deepEqual(rebuilt.ran, labels({ app: 'fetch unpack patch configure compile install' }));
  t.is(rebuilt.task('app:do_populate_sysroot').status, 'current', 'the same files were installed');
  t.is(installed(rig, 'app'), 'kept:edited\nkept:two');
});

executorTest(
  'signatures cover the version and task overrides, and not how many jobs run',
  async (t) => {
    const recipe = (value) =>
      `WORD = "plain"\nWORD:task-install = "${value}"\n${recording('echo ${WORD} ${PV}')}`;
    const rig = Rig.project(t, { 'recipes/app_1.bb': recipe('one') });
    await rig.succeed('build', 'app');

    rig.write({ 'recipes/app_1.bb': recipe('two') });
    rig.append(
      'bakebox.yaml',
      'vars: { PARALLEL_MAKE: -j 7, BB_NUMBER_THREADS: 3, DL_DIR: "${TOPDIR}/dl" }\n',
    );
    t.deepEqual((await rig.build('app')).ran, labels({ app: 'install populate_sysroot' }));

    fs.renameSync(rig.path('recipes/app_1.bb'), rig.path('recipes/app_2.bb'));
    await rig.succeed('build', 'app');
    t.is(installed(rig, 'app'), 'two 2');
  },
);

// Every task here would give another result on a tree that it has already worked on.
const untidy = ({ configured = 'a', flag = '1', fail = '', extra = true, name = 'first' } = {}) => `
SRC_URI = "file://Makefile file://config.in file://doomed"
EXTRA_OEMAKE = "FLAG=${flag}"
do_configure() {
    echo ${configured} >> config.in
    mkdir generated
    rm doomed
}
${extra ? 'do_extra() {\n    echo extra >> config.in\n}\naddtask extra after do_configure before do_compile' : ''}
do_compile:append() {
    ${fail}
}
do_install() {
    mv object ${name}
    cp -R . \${D}/tree
}
`;

executorTest('an incremental build gives the same bytes as a clean one', async (t) => {
  const files = {
    'recipes/files/Makefile': 'object: config.in\n\techo $(FLAG) | cat - config.in >> $@\n',
    'recipes/files/config.in': 'start\n',
    'recipes/files/doomed': '',
  };
  const rig = Rig.project(t, files);
  const build = (options) => {
    rig.write({ 'recipes/app.bb': untidy(options) });
    return rig.build('app');
  };
  await build();
  t.deepEqual((await build({ flag: '2', fail: 'rm Makefile; false' })).failed, ['app:do_compile']);
  t.deepEqual(
    (await build({ flag: '3' })).ran,
    labels({ app: 'compile install populate_sysroot' }),
  );
  t.is(installed(rig, 'app', 'tree/first'), '3\nstart\na\nextra');

  t.deepEqual(
    (await build({ flag: '3', name: 'second' })).ran,
    labels({ app: 'install populate_sysroot' }),
  );
  t.deepEqual(
    (await build({ flag: '3', extra: false })).ran,
    labels({ app: 'compile install populate_sysroot' }),
  );
  t.is(installed(rig, 'app', 'tree/first'), '3\nstart\na');

  const last = { configured: 'b', name: 'last' };
  t.deepEqual((await build(last)).ran, labels({ app: `extra ${FROM_CONFIGURE}` }));
  const clean = Rig.project(t, {
    ...files,
    'recipes/app.bb': `BAKEBOX_REWIND = "0"\n${untidy(last)}`,
  });
  await clean.succeed('build', 'app');
  t.deepEqual(
    contentsOf(`${workOf(rig, 'app')}/image`),
    contentsOf(`${workOf(clean, 'app')}/image`),
  );
  t.false(clean.exists(`${workOf(clean, 'app')}/temp/rewind`));
});
