import fs from 'node:fs';
import { BASE, drain, recipes } from '../commands/fixtures.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LEGACY = { dialect: 'legacy' };
const chain = (...names) =>
  names
    .map(
      (name, at) => `addtask ${name} before do_${names[at + 1] ?? 'build'}
do_${name}() {\n    echo \${PN}${name} >> \${TOPDIR}/ran\n}`,
    )
    .join('\n');

executorTest(
  'BB_SCHEDULER and BB_SCHEDULERS choose the order when BB_NUMBER_THREADS is 1',
  async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        ...recipes({ a_1: chain('1', '2'), b_1: chain('1', '2', '3', '4') }),
        'meta/lib/mine.py': `import bb.runqueue
class Alternating(bb.runqueue.RunQueueScheduler):
    name = "alternating"
    def __init__(self, runqueue, rqdata):
        super().__init__(runqueue, rqdata)
        self.prio_map.sort(key=lambda task: (bb.runqueue.taskname_from_tid(task), task))
`,
      },
      LEGACY,
    );
    const run = (scheduler) => {
      rig.write({
        'conf/local.conf': `BB_NUMBER_THREADS = "1"\nBB_SCHEDULERS = "mine.Alternating"\nBB_SCHEDULER = "${scheduler}"\n`,
      });
      rig.remove('tmp/stamps');
      return rig.run('bitbake', 'a', 'b');
    };
    const order = async (scheduler) => run(scheduler).then(() => drain(rig).join(' '));
    t.is(await order('basic'), 'a1 a2 b1 b2 b3 b4');
    t.is(await order('speed'), 'b1 b2 a1 b3 a2 b4');
    t.is(await order('completion'), 'b1 b2 b3 b4 a1 a2');
    t.is(await order('alternating'), 'a1 b1 a2 b2 b3 b4');
    t.regex(
      (await run('fast')).stderr,
      /local\.conf:3: there is no scheduler named fast\n[^]*basic, speed, completion, alternating/,
    );
  },
);

executorTest('BB_STAMP_POLICY and BB_STAMP_WHITELIST say whose stamps are compared', async (t) => {
  const rig = Rig.buildDirectory(
    t,
    {
      ...BASE,
      ...recipes({ app_1: 'DEPENDS = "virtual/lib"', lib_1: 'PROVIDES = "virtual/lib"' }),
    },
    LEGACY,
  );
  const afterRebuildingLib = async (settings) => {
    rig.write({ 'conf/local.conf': `BB_SIGNATURE_HANDLER = "noop"\n${settings}\n` });
    rig.remove('tmp/stamps/lib');
    await rig.succeed('bitbake', 'app');
    return drain(rig);
  };
  await afterRebuildingLib('');
  t.deepEqual(await afterRebuildingLib('BB_STAMP_POLICY = "perfile"'), ['lib']);
  t.deepEqual(await afterRebuildingLib('BB_STAMP_POLICY = "full"'), ['lib', 'app']);
  t.deepEqual(
    await afterRebuildingLib('BB_STAMP_POLICY = "whitelist"\nBB_STAMP_WHITELIST = "other"'),
    ['lib', 'app'],
  );
  t.deepEqual(
    await afterRebuildingLib('BB_STAMP_POLICY = "whitelist"\nBB_STAMP_WHITELIST = "virtual/lib"'),
    ['lib'],
  );
  rig.write({ 'conf/local.conf': 'BB_STAMP_POLICY = "ful"\n' });
  t.regex((await rig.run('bitbake', 'app')).stderr, /local\.conf:1: BB_STAMP_POLICY is "ful"/);
});

executorTest("STAMP names the stamps, and STAMPCLEAN removes other versions'", async (t) => {
  const rig = Rig.buildDirectory(
    t,
    { ...BASE, ...recipes({ tidy_1: '', untidy_1: 'STAMPCLEAN = ""' }) },
    LEGACY,
  );
  await rig.succeed('bitbake', 'world');
  for (const name of ['tidy', 'untidy']) rig.append(`meta/recipes/${name}_1.bb`, 'PV = "2"\n');
  await rig.succeed('bitbake', 'world');
  const versions = (name) =>
    fs
      .readdirSync(rig.path(`tmp/stamps/${name}`))
      .flatMap((file) => /^(\d)\.do_compile\.\w{64}$/.exec(file)?.[1] ?? []);
  t.deepEqual([versions('tidy'), versions('untidy')], [['2'], ['1', '2']]);
});

executorTest('BB_SETSCENE_VERIFY_FUNCTION2 makes a restorable task run after all', async (t) => {
  const rig = Rig.buildDirectory(
    t,
    {
      ...recipes({ trusted_1: '', doubted_1: '' }),
      'conf/local.conf':
        'BB_HASHCHECK_FUNCTION = "have_all"\nBB_SETSCENE_VERIFY_FUNCTION2 = "verify"\n',
      'meta/classes/base.bbclass': `${BASE['meta/classes/base.bbclass']}
addtask prepare before do_compile
do_prepare() {
    echo \${PN} prepared >> \${TOPDIR}/ran
}
addtask compile_setscene
do_compile_setscene() {
    echo \${PN} restored >> \${TOPDIR}/ran
}
def have_all(tasks, d, **more):
    return set(tasks["hash"])

def verify(covered, tasknames, fns, d, invalidtasks=None):
    assert d.getVar("TOPDIR") and set(invalidtasks) <= set(tasknames) == set(fns)
    return {task for task in covered if tasknames[task] == "do_compile" and "doubted" in fns[task] and DOUBT(d)}

def DOUBT(d):
    return os.path.exists(d.expand("\${TOPDIR}/doubt"))
`,
    },
    LEGACY,
  );
  await rig.succeed('bitbake', 'doubted');
  t.deepEqual(drain(rig), ['doubted restored']);
  rig.write({ doubt: '' });
  await rig.succeed('bitbake', 'world');
  t.deepEqual(drain(rig).sort(), ['doubted', 'doubted prepared', 'trusted restored']);
});
