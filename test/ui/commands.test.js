import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const RECIPES = {
  'recipes/lib_1.bb': `
do_compile() {
    echo "lib begins"
    while [ ! -e \${WORKDIR}/go ]; do sleep 0.2; done
    bbplain "::set-output name=x::y"
}
`,
  'recipes/app_1.bb': `
DEPENDS = "lib"
do_compile() {
    printf '<b>bold</b> \\033[2J\\n'
    exit 3
}
`,
};

executorTest(
  'a failed build in CI leaves events, JUnit, annotations, logs and a report, which outlast a no-op',
  async (t) => {
    const rig = Rig.project(t, RECIPES);
    const build = rig.start(
      ['build', 'app', '--json', '--events', 'out/events.jsonl', '--junit', 'out/junit.xml'],
      {
        env: { GITHUB_ACTIONS: 'true' },
      },
    );
    t.teardown(() => build.child.kill());
    const hasBegun = () =>
      rig.exists('out/events.jsonl') &&
      /"task-log","task":"lib:do_compile"/.test(rig.read('out/events.jsonl'));
    while (build.child.exitCode === null && !hasBegun())
      await new Promise((resolve) => setTimeout(resolve, 100));
    const follower = rig.start(['log', '--follow', 'lib:compile']);
    await follower.printed(/lib begins/);
    rig.write({ 'build/tmp/work/lib/work/go': '' });
    t.like(await follower.finished, { code: 0, stderr: '==> lib:do_compile <==\n' });
    t.regex((await follower.finished).stdout, /lib begins\n[^]*::set-output/);

    const { code, stdout, stderr } = await build.finished;
    t.deepEqual([code, JSON.parse(stdout).ok], [1, false]);
    t.deepEqual(stderr.match(/^\s*::\S+ [^,]*/gm), ['::error file=recipes/app_1.bb']);
    t.regex(
      rig.read('out/junit.xml'),
      /<failure [^>]*>[^<]*&#60;b&#62;bold&#60;\/b&#62; \\x1b\[2J/,
    );
    const events = rig
      .read('out/events.jsonl')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    t.deepEqual([events[0].type, events.at(-1).type], ['format', 'build-finished']);

    const idle = await rig.succeed('build', 'lib:do_install', '--events', '-');
    t.like(JSON.parse(idle.stdout.trimEnd().split('\n').at(-1)), {
      type: 'build-finished',
      result: { ok: true },
    });
    t.notRegex(idle.stdout, /task-started/);

    rig.append('recipes/app_1.bb', 'half an edit');
    const log = await rig.succeed('log');
    t.is(log.stderr, '==> app:do_compile (failed) <==\n');
    t.true(log.stdout.includes('<b>bold</b> \\x1b[2J\n'));
    t.is((await rig.succeed('report')).stdout, `Wrote ${rig.path('build/report.html')}\n`);
    const { outcome, tasks } = JSON.parse(
      /id="data">(.*)<\/script>/.exec(rig.read('build/report.html'))[1],
    );
    t.is(outcome, 'failed');
    t.is(tasks.find(({ status }) => status === 'failed').logTail, log.stdout);

    // A build directory from before the index of logs has only the links in ${T}.
    rig.write(RECIPES);
    rig.remove('build/.bakebox/logs.jsonl');
    t.regex(
      rig.read((await rig.succeed('log', '--path', 'lib:compile')).stdout.trimEnd()),
      /lib begins/,
    );
    t.is(
      (await rig.succeed('graph', '--format', 'mermaid', '--recipes', 'app')).stdout,
      'flowchart TD\n  n0["lib"]\n  n1["app"]\n  n1 --> n0\n',
    );
  },
);
