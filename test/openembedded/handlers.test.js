// What OpenEmbedded's optional classes do in event handlers, and smaller habits of theirs.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { dockerTest, executorTest, sandboxTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

/**
 * A layer whose handler runs the shell function `record` when the build ends, as buildhistory does.
 */
function recording(t, body, options) {
  return Rig.buildDirectory(
    t,
    {
      'conf/local.conf': 'INHERIT += "history"\n',
      'meta/recipes/a.bb': '',
      'meta/classes/history.bbclass': `record() {
    ${body}
}
python at_the_end() {
    bb.build.exec_func('record', e.data.createCopy())
}
addhandler at_the_end
at_the_end[eventmask] = "bb.event.BuildCompleted"
`,
    },
    options,
  );
}

executorTest('a handler runs a shell function, and what that prints is shown', async (t) => {
  const rig = recording(t, 'echo kept >${TOPDIR}/history; echo "could not push" >&2');
  t.regex((await rig.succeed('bitbake', 'a')).output, /NOTE: record: could not push/);
  t.is(rig.read('history'), 'kept\n');
});

executorTest("a handler's shell function that fails shows its place and its output", async (t) => {
  const { code, output } = await recording(t, 'echo "no repository"; exit 4').run('bitbake', 'a');
  t.is(code, 1);
  t.regex(output, /history.bbclass:1: .*record exited with status 4\n\s*\| no repository/);
});

dockerTest("a handler's shell function has the network only with [network]", async (t) => {
  const pushes = [];
  const server = http.createServer((request, response) =>
    response.end(String(pushes.push(request.url))),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  const push = `python3 -c "import urllib.request as r; r.urlopen('http://127.0.0.1:${server.address().port}/push')"`;
  const rig = recording(t, `${push} || true`, { executor: 'docker' });
  await rig.succeed('bitbake', 'a');
  t.deepEqual(pushes, []);
  rig.append('conf/local.conf', 'record[network] = "1"\n');
  await rig.succeed('bitbake', 'a');
  t.deepEqual(pushes, ['/push']);
});

executorTest('a handler is told of a recipe that does not parse', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'conf/local.conf': 'INHERIT += "report"\n',
    'meta/recipes/a.bb': 'this is no statement\n',
    'meta/classes/report.bbclass': `python report() {
    with open(d.expand('\${TOPDIR}/report'), 'w') as file:
        file.write(e._msg)
}
addhandler report
report[eventmask] = "bb.event.ParseError"
`,
  });
  t.is((await rig.run('bitbake', 'a')).code, 1);
  t.regex(rig.read('report'), /recipes\/a.bb:1/);
});

for (const flag of ['dirs', 'cleandirs']) {
  executorTest(
    `a folder in [${flag}] with an unexpanded variable is an error, and is not made`,
    async (t) => {
      const rig = Rig.buildDirectory(t, {
        'meta/recipes/a.bb': `do_work[${flag}] = "\${WORKDIR}/out-\${MISSPELT}"\ndo_work() {\n    :\n}\naddtask work\n`,
      });
      const { task } = await rig.build('a', '-c', 'work');
      t.regex(task('a:do_work').error.message, /out-\$\{MISSPELT\} has an unexpanded variable/);
      t.deepEqual(fs.readdirSync(rig.path('tmp/work/a')), ['temp']);
    },
  );
}

sandboxTest.withPrograms('zstd', 'pzstd')(
  'bb.compress.zstd writes what pzstd does with threads, and else what zstd does',
  async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        'meta/recipes/a.bb': `python do_work() {
    import bb.compress.zstd
    for threads in (1, 2):
        with bb.compress.zstd.open(d.expand('\${TOPDIR}/%d' % threads), 'wt', num_threads=threads) as file:
            file.write('pkgdata')
}
addtask work
`,
      },
      { executor: 'sandbox' },
    );
    await rig.succeed('bitbake', 'a', '-c', 'work');
    t.deepEqual(
      fs.readFileSync(rig.path('1')),
      execFileSync('zstd', ['-c', '-3'], { input: 'pkgdata' }),
    );
    t.deepEqual(
      fs.readFileSync(rig.path('2')),
      execFileSync('pzstd', ['-q', '-c', '-3', '-p', '2'], { input: 'pkgdata' }),
    );
  },
);

dockerTest('metadata finds the bitbake that is on PATH, and nothing beside it', async (t) => {
  const rig = Rig.buildDirectory(
    t,
    {
      '../tools/bin/bitbake': '',
      '../tools/bin/other': '',
      'conf/local.conf': `FOUND := "\${@[bb.utils.which(d.getVar('PATH'), name) for name in ('bitbake', 'other')]}"\n`,
    },
    { executor: 'docker' },
  );
  fs.chmodSync(rig.path('../tools/bin/bitbake'), 0o755);
  rig.env.PATH = `${rig.path('../tools/bin')}:${rig.env.PATH}`;
  t.is(await rig.value('FOUND'), `['${rig.path('../tools/bin/bitbake')}', '']`);
});
