import fs from 'node:fs';
import { installed, labels, recording } from '../layer/support.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const SOURCE_TO_INSTALL = 'fetch unpack patch configure compile install';
const FROM_CONFIGURE = 'configure compile install populate_sysroot';

// base drops its source's comments; mid ignores base; app reads both from its sysroot.
const CHAIN = {
  'bakebox.yaml': 'version: 1\nlayers: [./recipes]\ntargets: [app]\n',
  'recipes/files/base.txt': '# one\nfirst\n',
  'recipes/base.bb':
    'SRC_URI = "file://base.txt"\ndo_install() {\n    grep -v "^#" base.txt > ${D}/base\n}\n',
  'recipes/mid.bb': 'DEPENDS = "base"\ndo_install() {\n    echo mid > ${D}/mid\n}\n',
  'recipes/app.bb': `DEPENDS = "mid"\n${recording('cat ${RECIPE_SYSROOT}/base ${RECIPE_SYSROOT}/mid')}`,
};

executorTest(
  'nothing runs after a task whose output is the same, here or in a new build directory',
  async (t) => {
    const rig = Rig.project(t, CHAIN);
    const after = (text, ...flags) => {
      rig.write({ 'recipes/files/base.txt': text });
      return rig.build(...flags);
    };
    await rig.build();
    const comment = await after('# two\nfirst\n');
    t.deepEqual(comment.ran, labels({ base: SOURCE_TO_INSTALL }));
    t.like(comment.task('app:do_compile'), {
      status: 'current',
      reason: 'what it depends on changed, but came out the same',
    });
    t.like(await rig.build('--fail-on-miss'), { ok: true, ran: [], restored: [] });

    // mid's own output is the same, but app sees base's through it.
    const real = await after('# two\nsecond\n', '--fail-on-miss');
    const rebuilt = {
      base: `${SOURCE_TO_INSTALL} populate_sysroot`,
      mid: FROM_CONFIGURE,
      app: FROM_CONFIGURE,
    };
    t.deepEqual(real.ran, labels(rebuilt));
    t.is(installed(rig, 'app'), 'second\nmid');
    t.like(real, { ok: false, code: 1, failed: [] });
    t.regex(real.stderr, /6 cache misses[^]*base:do_install: /);

    rig.remove('build');
    const fresh = await after('# three\nfirst\n');
    t.deepEqual(
      fresh.ran.filter((label) => /configure|compile|install|sysroot/.test(label)),
      labels({ base: 'configure compile install' }),
    );
    t.is(installed(rig, 'app'), 'first\nmid');
    t.true(fresh.task('app:do_install').savedMs > 0);
  },
);

executorTest(
  'a task that reads the work directory is not spared by an equal install, nor run after a restore',
  async (t) => {
    const recipe = (
      word,
    ) => `do_install() {\n    echo ${word} > note\n}\ndo_deploy() {\n    cp note \${DEPLOYDIR}\n}
SYSROOT_PREPROCESS_FUNCS = "stage_note"\nstage_note() {\n    cp \${B}/note \${SYSROOT_DESTDIR}\n}\n`;
    const rig = Rig.project(t, { 'recipes/app.bb': recipe('one') });
    await rig.succeed('build', 'app');
    rig.write({ 'recipes/app.bb': recipe('two') });
    await rig.succeed('build', 'app');
    t.is(rig.read('build/tmp/deploy/app/note'), 'two\n');
    t.is(rig.read('build/tmp/work/app/work/sysroot-destdir/note'), 'two\n');

    rig.remove('build');
    rig.append('recipes/app.bb', 'do_deploy:append() {\n    cp note ${DEPLOYDIR}/again\n}\n');
    await rig.succeed('build', 'app');
    t.is(rig.read('build/tmp/deploy/app/again'), 'two\n');
  },
);

executorTest(
  'what follows a damaged entry is not filed under the output that was lost',
  async (t) => {
    const app = (word) =>
      `DEPENDS = "coin"\n${recording(`echo ${word}; cat \${RECIPE_SYSROOT}/out`)}`;
    // SIDE is outside the signature, so this recipe does not give the same output every time.
    const coin = (side, more = '') =>
      `SIDE = "${side}"\ndo_install[vardepsexclude] = "SIDE"\n${recording(`echo \${SIDE}${more}`)}`;
    const rig = Rig.project(t, { 'recipes/coin.bb': coin('heads'), 'recipes/app.bb': app('one') });
    await rig.succeed('build', 'app');
    rig.remove('build');
    fs.rmSync(`${rig.cache}/outputs/v1/objects`, { recursive: true });
    rig.write({ 'recipes/coin.bb': coin('tails'), 'recipes/app.bb': app('two') });
    await rig.succeed('build', 'app');
    t.is(installed(rig, 'app'), 'two\ntails');
    rig.write({ 'recipes/coin.bb': coin('heads', '; true') });
    await rig.succeed('build', 'app');
    t.is(installed(rig, 'app'), 'two\nheads');
  },
);
