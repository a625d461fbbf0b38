// `bakebox lock`, `build --locked` and `bakebox mirror`, with a real repository and web server on
// loopback.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { dockerTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const NOTICE = 'a file served over HTTP\n';

/** A project with a recipe that follows a branch, and one that downloads a file. */
async function upstreamProject(t) {
  const rig = Rig.project(t, {}, { executor: 'docker' });
  const git = (...args) =>
    execFileSync('git', ['-C', rig.path('../upstream'), ...args], { encoding: 'utf8' }).trim();
  const commit = (word) => {
    rig.write({ '../upstream/word.txt': word });
    git('init', '-q', '-b', 'main');
    git('add', '.');
    git('-c', 'user.name=T', '-c', 'user.email=t@example.invalid', 'commit', '-qm', word);
    git('update-server-info');
    return git('rev-parse', 'HEAD');
  };
  const server = http.createServer((request, response) => {
    const file = rig.path(`../upstream/.git${request.url.replace(/^\/repo|\?.*/g, '')}`);
    if (request.url === '/notice.txt') response.end(NOTICE);
    else if (fs.existsSync(file)) response.end(fs.readFileSync(file));
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  t.teardown(stop);
  const host = `127.0.0.1:${server.address().port}`;
  rig.write({
    'bakebox.yaml': 'version: 1\nlayers: [./recipes]\ntargets: [app]\n',
    'recipes/app_1.0.bb': `SRC_URI = "git://${host}/repo;protocol=http;branch=main"\nSRCREV = "\${AUTOREV}"\nDEPENDS = "notice"
do_install() {\n    cp \${S}/word.txt \${D}/\n}\n`,
    'recipes/notice_1.0.bb': `SRC_URI = "http://${host}/notice.txt"
SRC_URI[sha256sum] = "${createHash('sha256').update(NOTICE).digest('hex')}"\n`,
  });
  const builtWord = async () => {
    await rig.succeed('export', 'app', 'out');
    return rig.read('out/word.txt');
  };
  return { rig, commit, stop, builtWord };
}

dockerTest(
  'lock pins a floating revision until it is updated, and --locked insists on a pin',
  async (t) => {
    const { rig, commit, builtWord } = await upstreamProject(t);
    const first = commit('one');
    await rig.succeed('image', 'pin');
    const unpinned = await rig.run('build', '--locked');
    t.is(unpinned.code, 1);
    t.regex(unpinned.stderr, /the revision of .*repo.* is not pinned[^]*bakebox lock/);

    rig.append('bakebox.yaml', `vars:\n  GITDIR: ${rig.path('../clones')}\n`);
    t.true((await rig.succeed('lock')).stdout.includes(first));
    const second = commit('two');
    t.regex((await rig.succeed('lock')).stdout, /up to date/);
    await rig.succeed('build', '--locked');
    t.is(await builtWord(), 'one');
    t.not(fs.readdirSync(rig.path('../clones')).length, 0);

    await rig.succeed('lock', '--update');
    t.true(rig.read('bakebox.lock').includes(second));
    t.is(await builtWord(), 'two');
  },
);

dockerTest('after mirror, a build with an empty cache needs no server', async (t) => {
  const { rig, commit, stop, builtWord } = await upstreamProject(t);
  commit('one');
  const { stdout } = await rig.succeed('mirror', '../source mirror');
  t.regex(stdout, /the sources of 2 recipes/);
  stop();
  for (const name of ['build', '../cache', '../upstream']) rig.remove(name);
  rig.append('bakebox.yaml', stdout.slice(stdout.indexOf('vars:')));
  t.true((await rig.build('--locked')).ran.includes('notice:do_fetch'));
  t.is(await builtWord(), 'one');
});

dockerTest('mirror names the recipe whose source is missing, and keeps the others', async (t) => {
  const { rig, commit } = await upstreamProject(t);
  commit('one');
  rig.write({
    'recipes/notice_1.0.bb': rig.read('recipes/notice_1.0.bb').replace('notice.txt', 'gone.txt'),
  });
  const { code, stderr } = await rig.run('mirror', 'sources');
  t.is(code, 1);
  t.regex(stderr, /notice:do_fetch failed[^]*gone\.txt/);
  t.is(fs.readdirSync(rig.path('sources')).filter((name) => name.endsWith('.tar.gz')).length, 1);
});

dockerTest(
  'a source that cannot be pinned is a warning for lock, and an error for --locked',
  async (t) => {
    const rig = Rig.project(
      t,
      { 'recipes/app_1.0.bb': 'SRC_URI = "npm://127.0.0.1:1;package=left;version=latest"\n' },
      { executor: 'docker' },
    );
    t.regex((await rig.succeed('lock')).stderr, /WARNING: .*app_1\.0\.bb: npm:.* cannot pin/);
    const { code, stderr } = await rig.run('build', '--locked', 'app');
    t.is(code, 1);
    t.regex(stderr, /ERROR: .*cannot pin/);
  },
);
