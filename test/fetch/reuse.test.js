// Downloads that share a name, or that are deleted or damaged after do_fetch has run.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const INSTALL = 'do_install() {\n    cp ${S}/v1.txt ${D}/\n}\n';
/** Each use changes do_unpack, and not do_fetch. */
const unpackAgain = (mark) => `do_unpack[vardeps] += "MARK"\nMARK = "${mark}"\n`;

/** Answers each request with its path, and lists the paths. */
async function serve(t) {
  const requests = [];
  const server = http.createServer(({ url }, response) => {
    requests.push(url);
    response.end(url);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return { requests, server, base: `http://127.0.0.1:${server.address().port}` };
}

/** Makes a repository of the folder, and gives its one commit. */
function commitAll(cwd) {
  const commit = `git init -q -b main; git add .
    git -c user.name=T -c user.email=t@example.invalid commit -qm one; git rev-parse HEAD`;
  return execFileSync('sh', ['-ec', commit], { cwd, encoding: 'utf8' }).trim();
}

async function installed(rig, recipe) {
  rig.remove('out');
  await rig.succeed('export', recipe, 'out');
  return rig.read('out/v1.txt');
}

executorTest('recipes whose downloads have one name each get their own', async (t) => {
  const { base, requests } = await serve(t);
  const recipe = (name) => `SRC_URI = "${base}/${name}/v1.txt"\n${INSTALL}`;
  const rig = Rig.project(t, {
    'recipes/left.bb': `${recipe('left')}SRC_URI[sha256sum] = "${sha256('/left/v1.txt')}"\n`,
    'recipes/right.bb': recipe('right'),
  });
  await rig.succeed('build', '-c', 'fetch', 'left', 'right');
  t.is(await installed(rig, 'left'), '/left/v1.txt');
  t.is(await installed(rig, 'right'), '/right/v1.txt');
  t.is(requests.length, 2);
});

executorTest('a lost download is fetched again, but only to be unpacked', async (t) => {
  const { base, requests, server } = await serve(t);
  const rig = Rig.project(t, { 'recipes/app.bb': `SRC_URI = "${base}/v1.txt"\n${INSTALL}` });
  const downloads = path.join(rig.cache, 'downloads');
  await rig.succeed('build', 'app');
  rig.remove(downloads);
  rig.append('recipes/app.bb', 'do_install:append() {\n    :\n}\n');
  await rig.succeed('build', 'app');
  t.is(requests.length, 1);

  rig.append('recipes/app.bb', unpackAgain('deleted'));
  t.like((await rig.build('-n', 'app')).task('app:do_fetch'), { wouldBe: 'ran' });
  t.regex(
    (await rig.succeed('why', 'app')).stdout,
    /do_fetch would run, because\n.*v1.txt was deleted/,
  );
  t.like(await rig.build('app'), { ok: true, failed: [] });
  t.is(requests.length, 2);
  t.deepEqual((await rig.build('app')).ran, []);

  rig.append('recipes/app.bb', unpackAgain('damaged'));
  t.is((await rig.build('-n', 'app')).task('app:do_fetch').wouldBe, undefined);
  fs.writeFileSync(path.join(downloads, 'v1.txt'), 'damaged');
  t.true((await rig.build('app')).ran.includes('app:do_fetch'));
  t.is(await installed(rig, 'app'), '/v1.txt');

  rig.remove(downloads);
  server.close().closeAllConnections();
  rig.append('recipes/app.bb', `${unpackAgain('offline')}BAKEBOX_FETCH_BACKOFF = "0"\n`);
  const offline = await rig.build('app');
  t.is(offline.code, 1);
  t.true(offline.failed.includes('app:do_fetch'));
});

executorTest("a layer's own classes get lost clones and files back", async (t) => {
  const { base } = await serve(t);
  const rig = Rig.buildDirectory(t, {
    'meta/classes/base.bbclass': `DL_DIR = "\${TOPDIR}/downloads"
python do_fetch() {
    bb.fetch2.Fetch([], d).download()
}
do_fetch[network] = "1"
addtask fetch
python do_unpack() {
    try:
        bb.fetch2.Fetch([d.getVar('SRC_URI').split()[0]], d).unpack(d.expand('\${TMPDIR}/src'))
    except Exception as error:
        bb.fatal(str(error))
    bb.build.exec_func('copy_file', d)
}
copy_file() {
    cp \${@bb.fetch2.localpath(d.getVar('SRC_URI').split()[1], d)} \${TMPDIR}/src/
}
do_unpack[nostamp] = "1"
addtask unpack after do_fetch
`,
    'upstream/note.txt': 'from git',
  });
  const revision = commitAll(rig.path('upstream'));
  rig.write({
    'meta/recipes/app_1.0.bb': `SRCREV = "${revision}"
SRC_URI = "git://${rig.path('upstream')};protocol=file;branch=main ${base}/v1.txt"\n`,
  });
  await rig.succeed('build', '-c', 'unpack', 'app');
  const sources = path.join(await rig.value('TMPDIR'), 'src');
  for (const lost of ['downloads/git2', 'downloads/v1.txt']) {
    t.true(rig.exists(lost));
    rig.remove(lost);
    rig.remove(sources);
    const { output } = await rig.succeed('build', '-c', 'unpack', 'app');
    t.notRegex(output, /ERROR/);
    t.is(rig.read(`${sources}/git/note.txt`), 'from git');
    t.is(rig.read(`${sources}/v1.txt`), '/v1.txt');
  }
});

const DAMAGE = {
  'a clone with a damaged file': {
    settings: '',
    spoil(downloads) {
      const clones = path.join(downloads, 'git2');
      const clone = path.join(clones, fs.readdirSync(clones).sort()[0]);
      const blob = createHash('sha1').update('blob 8\0from git').digest('hex');
      const file = path.join(clone, 'objects', blob.slice(0, 2), blob.slice(2));
      fs.rmSync(file);
      fs.writeFileSync(file, 'damaged');
    },
  },
  'a shallow tarball that was replaced': {
    settings: 'BB_GIT_SHALLOW = "1"\n',
    spoil(downloads) {
      const name = fs.readdirSync(downloads).find((each) => /^gitshallow_.*\.gz$/.test(each));
      execFileSync('tar', ['-czf', path.join(downloads, name), '-T', '/dev/null']);
    },
  },
};

for (const [title, { settings, spoil }] of Object.entries(DAMAGE)) {
  executorTest(`${title} is fetched again`, async (t) => {
    const rig = Rig.project(t, { 'upstream/v1.txt': 'from git' });
    rig.write({
      'recipes/app.bb': `SRCREV = "${commitAll(rig.path('upstream'))}"
SRC_URI = "git://${rig.path('upstream')};protocol=file;branch=main"\n${settings}${INSTALL}`,
    });
    await rig.succeed('build', '-c', 'fetch', 'app');
    spoil(path.join(rig.cache, 'downloads'));
    const { ok, ran, output } = await rig.build('app');
    t.true(ok && ran.includes('app:do_fetch'), output);
    t.regex(output, /was set aside and will be fetched again/);
    t.is(await installed(rig, 'app'), 'from git');
  });
}
