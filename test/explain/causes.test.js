import test from 'ava';
import { Rig } from '../support/rig.js';
import { edit } from './support.js';

const numbers = (count) => [...Array(count).keys()];

test('a task is compared with its last run for the same machine', async (t) => {
  const rig = Rig.buildDirectory(
    t,
    {
      'meta/recipes/one.bb': `STAMP = "\${TOPDIR}/tmp/stamps/\${MACHINE}/one"
STAMPCLEAN = "\${STAMP}"
WORD = "old"
do_work() {
    echo \${WORD} \${MACHINE}
}
addtask work before do_build
`,
    },
    { env: { BB_ENV_PASSTHROUGH_ADDITIONS: 'MACHINE' } },
  );
  for (const machine of ['first', 'second']) {
    rig.env.MACHINE = machine;
    await rig.succeed('build', 'one:do_work');
  }
  edit(rig, 'meta/recipes/one.bb', 'old', 'new');
  rig.env.MACHINE = 'first';
  const [{ reason }] = JSON.parse((await rig.succeed('why', '--json', 'one:work')).stdout).tasks;
  t.is(reason, 'WORD changed from "old" to "new" (meta/recipes/one.bb:3)');
});

test('many changed files are one cause, and a list that is cut says so', async (t) => {
  const names = numbers(30).map((number) => `V${number}`);
  const recipe = (value) => `SRC_URI = "file://data"
${names.map((name) => `${name} = "${value}"`).join('\n')}
do_compile() {
    : ${names.map((name) => `\${${name}}`).join(' ')}
}
`;
  const files = numbers(30).map((number) => `recipes/files/data/f${number}`);
  const rig = Rig.project(t, {
    'recipes/one.bb': recipe('a'),
    ...Object.fromEntries(files.map((file) => [file, file])),
  });
  await rig.succeed('build', 'one:do_compile');
  for (const file of files.slice(1)) rig.remove(file);
  t.regex(
    (await rig.succeed('why', 'one:compile')).stdout,
    /because\n {2}29 files in recipes\/files\/data were removed \(.*…\), in one:do_unpack\n$/,
  );
  rig.write({ 'recipes/one.bb': recipe('b') });
  const { stdout } = await rig.succeed('why', 'one:compile');
  t.regex(stdout, /because\n( {2}V\d+ changed.*\n){24} {2}and more causes.*\n$/);
});

test("the cause is the variable that was edited, not one of the built-in layer's", async (t) => {
  const rig = Rig.project(t, {
    'recipes/a.bb': 'PACKAGECONFIG = ""\nPACKAGECONFIG[x] = "--x,--no-x"\n',
    'recipes/b.bb': '',
    'recipes/img.bb': 'inherit image\nIMAGE_INSTALL = "a"\n',
  });
  rig.append('recipes/a.bb', 'do_compile() {\n    : ${PACKAGECONFIG_CONFARGS}\n}\n');
  await rig.succeed('build', 'img');
  edit(rig, 'recipes/img.bb', '"a"', '"a b"');
  edit(rig, 'recipes/a.bb', '""', '"x"');
  rig.append('recipes/a.bb', 'RDEPENDS:${PN} = "b"\n');
  const { stdout } = await rig.succeed('why', 'img');
  t.regex(stdout, /IMAGE_INSTALL changed from "a" to "a b" \(recipes\/img\.bb:2\)/);
  t.regex(stdout, /RDEPENDS:a changed from unset to "b" \(recipes\/a\.bb:6\)/);
  t.regex(stdout, /PACKAGECONFIG changed from "" to "x" \(recipes\/a\.bb:1\)/);
  t.notRegex(stdout, /BAKEBOX_|CONFARGS|bbclass/);
});

test('deleting the journal does not let a result of unstable metadata into the cache', async (t) => {
  const rig = Rig.project(t, {
    'recipes/lib.bb': 'do_install() {\n    echo ${DATETIME} > ${D}/time\n}\n',
    'recipes/app.bb': 'DEPENDS = "lib"\ndo_install() {\n    cp ${RECIPE_SYSROOT}/time ${D}\n}\n',
  });
  await rig.succeed('build', 'lib');
  rig.remove(`${rig.cache}/journal`);
  await rig.succeed('build', 'app');
  rig.remove('build');
  t.regex((await rig.succeed('build', '-n', 'app')).stdout, /would run app:do_install/);
});
