import fs from 'node:fs';
import path from 'node:path';
import { inflateSync } from 'node:zlib';
import test from 'ava';
import { Rig } from '../support/rig.js';
import { buildIn, edit, whyIn } from './support.js';

const LIB = `SRC_URI = "file://data"
GREETING = "hello"
GREETING .= " there"
LOGIN = "hunter2"
FEED = "https://me:\${LOGIN}@example.invalid/?token=swordfish"
do_compile() {
    echo \${GREETING} \${@bb.utils.contains('FEATURES', 'loud', '!', '.', d)} > out
    : '\${FEED}'
}
do_install() {
    install -D out \${D}/usr/share/out
}
`;
const APP =
  'DEPENDS = "lib"\nNOTE = "one"\ndo_install() {\n    cp ${RECIPE_SYSROOT}/usr/share/out ${D}/app # ${NOTE}\n}\n';
const targets = ['app'];

test.serial(
  'each kind of edit is named at its source, however far upstream, even after build/ is deleted',
  async (t) => {
    const rig = Rig.project(t, {
      'bakebox.yaml': 'version: 1\nlayers: [./recipes]\nvars:\n  FEATURES: quiet\n',
      'recipes/lib.bb': LIB,
      'recipes/app.bb': APP,
      'recipes/files/data/a': 'a',
      'recipes/files/data/b': 'b',
    });
    const first = await buildIn(rig, { targets });
    t.deepEqual(first.causes('app:do_install'), [{ kind: 'new', task: 'app:do_install' }]);
    t.deepEqual(first.warnings, []);

    // The library comes out the same, so its edit is not why the application is installed again.
    edit(rig, 'recipes/lib.bb', "    : '", "    true '");
    edit(rig, 'recipes/app.bb', 'one', 'two');
    const second = await buildIn(rig, { targets });
    t.is(second.reason('app:do_install'), 'NOTE changed from "one" to "two" (recipes/app.bb:2)');
    t.is(
      second.reason('lib:do_install'),
      'function do_compile changed (recipes/lib.bb:6), in lib:do_compile',
    );
    t.regex(
      second.causes('lib:do_install')[0].diff,
      /^-\s+: '\$\{FEED\}'\n\+\s+true '\$\{FEED\}'$/m,
    );

    rig.remove('build');
    const { stdout } = await rig.succeed('why', 'app');
    t.regex(stdout, /would be restored, because\n {2}the build directory was deleted\n/);
    t.regex(
      stdout,
      /Last time, at .*\n.*do_install.* ran, because\n {2}NOTE changed from "one" to "two"/,
    );

    edit(rig, 'recipes/lib.bb', 'hello', 'goodbye');
    edit(rig, 'recipes/lib.bb', 'hunter2', 'hunter3');
    edit(rig, 'bakebox.yaml', 'quiet', 'quiet loud');
    rig.write({ 'recipes/files/data/c': 'c', 'recipes/lib.bbappend': '\nexport EXTRA = "1"\n' });
    rig.remove('recipes/files/data/b');
    fs.chmodSync(rig.path('recipes/files/data/a'), 0o755);
    const {
      tasks: [{ now, last, causes }],
    } = await whyIn(rig, 'app:install');
    t.like(
      { now, last },
      {
        now: { action: 'run' },
        last: { status: 'ran', signature: second.task('app:do_install').signature },
      },
    );
    const named = (name) => causes.find((cause) => cause.name === name);
    const at = (file, line) => ({ file: rig.path(file), line });
    t.like(named('GREETING'), {
      before: 'hello there',
      after: 'goodbye there',
      position: at('recipes/lib.bb', 2),
    });
    t.like(named('FEATURES'), {
      before: 'quiet',
      after: 'quiet loud',
      position: at('bakebox.yaml', 4),
      task: 'lib:do_compile',
    });
    t.like(named('EXTRA'), { use: 'added', after: '1', position: at('recipes/lib.bbappend', 2) });
    t.like(named('LOGIN'), { secret: true, before: '***', after: '***' });
    t.deepEqual(
      ['a', 'b', 'c'].map((name) => named(name).change),
      ['mode', 'removed', 'added'],
    );
    t.is(causes.length, 7);

    const files = fs
      .readdirSync(path.join(rig.cache, 'journal'), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile());
    const stored = files
      .map(({ parentPath, name }) => {
        const bytes = fs.readFileSync(path.join(parentPath, name));
        return parentPath.endsWith('blobs') ? inflateSync(bytes) : bytes;
      })
      .join();
    t.regex(stored, /example\.invalid/);
    t.notRegex(stored, /hunter|swordfish/);
  },
);

test.serial(
  'a lost cache entry, a deleted stamp or output, forcing and a failure are each told apart',
  async (t) => {
    const rig = Rig.project(t, { 'recipes/one.bb': 'do_install() {\n    echo 1 > ${D}/one\n}\n' });
    const options = { targets: ['one'], task: 'install' };
    const dry = { ...options, dryRun: true };
    await buildIn(rig, options);

    rig.remove('build');
    const objects = fs
      .readdirSync(path.join(rig.cache, 'outputs'), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.parentPath.includes('objects'));
    for (const { parentPath, name } of objects) fs.truncateSync(path.join(parentPath, name), 1);
    const repaired = await buildIn(rig, options);
    t.is(
      repaired.reason('one:do_install'),
      'its cache entry was damaged; the build directory was deleted',
    );
    t.regex(repaired.reason('one:do_compile'), /^one:do_install's cache entry was damaged/);

    const stamps = 'build/tmp/work/one/stamps';
    rig.remove(
      `${stamps}/${fs.readdirSync(rig.path(stamps)).find((name) => name.includes('do_configure'))}`,
    );
    rig.remove('build/tmp/work/one/work/image');
    fs.rmSync(path.join(rig.cache, 'outputs'), { recursive: true });
    const bare = await buildIn(rig, dry);
    t.is(
      bare.reason('one:do_install'),
      'its cache entry was evicted; its output build/tmp/work/one/work/image was deleted',
    );
    t.regex(bare.reason('one:do_configure'), /its stamp was deleted$/);
    t.regex(bare.reason('one:do_compile'), /one:do_configure's stamp was deleted$/);

    rig.append('recipes/one.bb', 'do_compile() {\n    false\n}\n');
    const forced = await buildIn(rig, { ...options, invalidate: ['configure'] });
    t.is(forced.reason('one:do_configure'), 'it was forced');
    t.regex(
      (await buildIn(rig, dry)).reason('one:do_compile'),
      /^it failed last time; function do_compile changed .*was forced/,
    );
  },
);

const ODD = `WHEN = "\${DATETIME}"
LAZY = "\${@time.strftime('%Y')}"
EARLY := "\${@__import__('random').random()}"
EXCUSED = "\${DATETIME} \${@time.time()}"
DAY = "\${DATE}"
DAY[vardepsexclude] = "DATE"
FIXED = "\${@time.strftime('%Y', time.gmtime(0))}"
PIPE = "fifo.\${@os.getpid()}"
def count():
    count.calls = getattr(count, 'calls', 0) + 1
    return count.calls
COUNTER = "\${@count()}"
python () {
    d.setVar('ANON', os.urandom(8).hex())
}
do_compile[vardepsexclude] = "EXCUSED"
do_compile() {
    echo \${WHEN} \${LAZY} \${EARLY} \${EXCUSED} \${DAY} \${FIXED} \${PIPE} \${COUNTER} \${ANON} > out
}
do_install() {
    cp out \${D}
}
`;

test.serial(
  'metadata that changes between parses is named, and what is made from it is not cached',
  async (t) => {
    const rig = Rig.project(t, { 'recipes/odd.bb': ODD });
    const options = { targets: ['odd'], task: 'install' };
    const { ok, warnings } = await buildIn(rig, options);
    t.true(ok);
    const reported = Object.fromEntries(
      warnings.map(({ message, position }) => [message.split(' ')[0], position.line]),
    );
    t.deepEqual(reported, { WHEN: 1, LAZY: 2, EARLY: 3, COUNTER: 12, ANON: 14 });
    t.regex(
      warnings.find(({ message }) => message.startsWith('WHEN')).remedy,
      /add WHEN\[vardepsexclude\] \+= "DATETIME"/,
    );

    const causes = (await buildIn(rig, { ...options, dryRun: true })).causes('odd:do_install');
    t.deepEqual(causes.map(({ unstable }) => unstable.name).sort(), ['ANON', 'EARLY']);
    t.regex(causes[0].unstable.remedy, /do_compile\[vardepsexclude\]/);

    // Now the signature is the same each time, which must not bring back what was made at another
    // time.
    rig.append('recipes/odd.bb', 'do_compile[vardepsexclude] += "ANON EARLY LAZY COUNTER"\n');
    t.is((await buildIn(rig, options)).warnings.length, 1);
    rig.remove('build');
    const again = await buildIn(rig, { ...options, dryRun: true });
    t.like(again.task('odd:do_install'), { wouldBe: 'ran' });
    t.regex(
      again.reason('odd:do_install'),
      /^its result was not cached, as WHEN uses DATETIME.*\(recipes\/odd\.bb:1\)/,
    );
  },
);

const BASE = 'SPEED = "slow"\ndo_work() {\n    echo ${SPEED}\n}\naddtask work before do_build\n';
const TOP = `do_work[depends] = "base:do_work"
do_work() {
    [ ! -e \${TOPDIR}/hold ] || { touch \${TOPDIR}/held; sleep 600; }
}
addtask work before do_build
`;

test.serial(
  'in a BitBake build directory: dependencies, an interruption, and diffsigs on hashes and files',
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'meta/recipes/base.bb': BASE,
      'meta/recipes/top.bb': TOP,
      'meta/recipes/extra.bb': BASE,
    });
    const options = { targets: ['top:do_work'] };
    const first = await buildIn(rig, options);
    await rig.succeed('bitbake', '-S', 'none', 'top:do_work');

    edit(rig, 'meta/recipes/base.bb', 'slow', 'fast');
    edit(rig, 'meta/recipes/top.bb', 'base:do_work', 'base:do_work extra:do_work');
    rig.write({ hold: '' });
    const { child, finished, printed } = rig.start(['build', 'top:do_work']);
    const reason =
      'dependency extra:do_work was added; ' +
      'SPEED changed from "slow" to "fast" (meta/recipes/base.bb:1), in base:do_work';
    await printed(/\] top:do_work/);
    while (!rig.exists('held') && child.exitCode === null)
      await new Promise((resolve) => setTimeout(resolve, 20));
    child.kill('SIGINT');
    t.true((await finished).stdout.includes(`top:do_work\n    because ${reason}\n`));
    const second = await buildIn(rig, { ...options, dryRun: true });
    t.is(second.reason('top:do_work'), `it was interrupted last time; ${reason}`);

    const [before, after] = [first, second].map((each) => each.task('top:do_work').signature);
    const change = /^SPEED changed from "slow" to "fast".*, in base:do_work$/m;
    t.regex((await rig.succeed('diffsigs', '-t', 'top', 'work')).stdout, change);
    const file = `tmp/stamps/top/1.0.do_work.sigdata.${before}`;
    const mixed = JSON.parse(
      (await rig.succeed('diffsigs', '--json', file, after.slice(0, 10))).stdout,
    );
    t.deepEqual(
      mixed.causes.map(({ kind, name }) => `${kind} ${name}`),
      ['dependency extra:do_work', 'variable SPEED'],
    );
    const dump = await rig.succeed('diffsigs', before);
    t.regex(dump.stdout, /^dependencies:\n {2}base:do_work [\da-f]{64}\n[^]*^ {2}do_work: {2}#/m);
    t.like(await rig.run('diffsigs', 'top'), { code: 1, stdout: '' });
  },
);
