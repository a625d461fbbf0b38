import os from 'node:os';
import { BASE, drain, recipes } from '../commands/fixtures.js';
import { executors, executorTest, hostProgram } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LEGACY = { dialect: 'legacy' };
const task = (name, body, after = 'compile') =>
  `addtask ${name} after do_${after} before do_build\ndo_${name}() {\n    ${body}\n}\n`;

for (const { kind, test } of executors) {
  const able = test.needing(
    kind === 'docker' || Boolean(hostProgram('fakeroot') && hostProgram('ionice')),
    'fakeroot and ionice',
  );

  able(`${kind}: the FAKEROOT variables, with ownership that outlasts a task`, async (t) => {
    const owner =
      'echo ${PN} ${BB_CURRENTTASK} $(stat -c %u:%g ${FILE_MADE} | sed s/^123:456$/kept/) ' +
      '$BASE $INSIDE $OUTSIDE >> ${TOPDIR}/ran';
    const plain =
      'test $(stat -c %u ${FILE_MADE}) != 123; echo plain $BASE $INSIDE $OUTSIDE >> ${TOPDIR}/ran';
    const give = 'touch ${FILE_MADE}; chown 123:456 ${FILE_MADE}';
    const rig = Rig.buildDirectory(
      t,
      {
        ...BASE,
        'conf/local.conf': 'FILE_MADE = "${WORKDIR}/file"\n',
        ...recipes({
          new_1: `FAKEROOTCMD = "fakeroot -i \${WORKDIR}/state/owners -s \${WORKDIR}/state/owners"
FAKEROOTDIRS = "\${WORKDIR}/state"
FAKEROOTBASEENV = "BASE=base"
FAKEROOTENV = "INSIDE=inside"
FAKEROOTNOENV = "OUTSIDE=outside"
${task('give', give)}${task('look', owner, 'give')}${task('plain', plain, 'look')}
do_give[fakeroot] = "1"
do_look[fakeroot] = "1"
addtask python after do_plain before do_build
fakeroot python do_python() {
    assert os.getuid() == 0 and os.stat(d.getVar("FILE_MADE")).st_uid == 123
}`,
          old_1: `FAKEROOT = "fakeroot"\n${task('look', `${give}; ${owner}`)}do_look[fakeroot] = "1"`,
        }),
      },
      { ...LEGACY, executor: kind },
    );
    await rig.succeed('bitbake', 'world');
    t.deepEqual(drain(rig).sort(), [
      'new',
      'new look kept base inside',
      'old',
      'old look kept',
      'plain outside',
    ]);
  });

  able(`${kind}: BB_NICE_LEVEL, BB_TASK_NICE_LEVEL and BB_TASK_IONICE_LEVEL`, async (t) => {
    const level = Math.min(os.getPriority() + 3, 18);
    const report = 'echo ${BB_CURRENTTASK} $(nice) $(ionice) >> ${TOPDIR}/ran';
    const rig = Rig.buildDirectory(
      t,
      {
        ...BASE,
        'conf/local.conf': `BB_NICE_LEVEL = "${level}"\nBB_TASK_IONICE_LEVEL = "2.7"\n`,
        ...recipes({
          app_1: `${task('usual', report)}${task('humble', report, 'usual')}
BB_TASK_NICE_LEVEL_task-humble = "19"\nBB_TASK_IONICE_LEVEL_task-humble = "3.0"`,
        }),
      },
      { ...LEGACY, executor: kind },
    );
    await rig.succeed('bitbake', 'app');
    t.deepEqual(drain(rig), ['app', `usual ${level} best-effort: prio 7`, 'humble 19 idle']);
  });
}

executorTest('PERSISTENT_DIR, CACHE, BUILDNAME and BB_VERBOSE_LOGS', async (t) => {
  const rig = Rig.buildDirectory(
    t,
    {
      ...BASE,
      'conf/local.conf': 'PERSISTENT_DIR = "${TOPDIR}/../kept"\nCACHE = "${TMPDIR}/parsed"\n',
      ...recipes({
        app_1: `addtask count before do_build
python do_count() {
    table = bb.persist_data.persist("counts", d)
    table["builds"] = str(int(table.get("builds", "0")) + 1)
    bb.plain("build %s is named %s" % (table["builds"], d.getVar("BUILDNAME")))
}
${task('speak', 'echo spoken$((1 + 1))')}`,
      }),
    },
    LEGACY,
  );
  const first = await rig.succeed('bitbake', 'app');
  t.regex(first.stdout, /^build 1 is named 2\d{13}$/m);
  t.notRegex(first.stdout, /spoken/);
  t.true(
    rig.exists('tmp/parsed/bakebox-recipes.json') && rig.exists('../kept/bb_persist_data.sqlite3'),
  );
  rig.remove('tmp');
  rig.append('conf/local.conf', 'BUILDNAME = "nightly"\nBB_VERBOSE_LOGS = "1"\n');
  const second = await rig.succeed('bitbake', 'app');
  t.regex(second.stdout, /^build 2 is named nightly$/m);
  t.regex(second.stdout, /^\+ echo spoken2\nspoken2$/m);
});
