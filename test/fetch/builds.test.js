// Fetching in real builds: what reaches which container, and what two builds or a killed one do to DL_DIR.
import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { dockerTest, engineEnv } from '../support/engine.js';

const BAKEBOX = fileURLToPath(new URL('../../bin/run.js', import.meta.url));
const BODY = 'payload '.repeat(4000);
const CHECKSUM = `SRC_URI[sha256sum] = "${createHash('sha256').update(BODY).digest('hex')}"`;
const LAYER = {
  'conf/bblayers.conf': 'BBPATH = "${TOPDIR}"\nBBFILES = "${TOPDIR}/*.bb"\n',
  'conf/bitbake.conf': `PN = "app"
CACHE = "\${TMPDIR}/cache"
TMPDIR = "\${TOPDIR}/tmp"
STAMP = "\${TMPDIR}/stamp"
T = "\${TMPDIR}/temp"
DL_DIR = "\${@os.path.dirname(d.getVar('TOPDIR'))}/downloads"
BB_SIGNATURE_HANDLER = "basichash"
export PATH
`,
  'classes/base.bbclass': `python do_fetch() {
    bb.fetch2.Fetch(d.getVar('SRC_URI').split(), d).download()
}
do_fetch[network] = "1"
addtask fetch
python do_build() {
    bb.fetch2.Fetch(d.getVar('SRC_URI').split(), d).unpack(d.expand('\${TMPDIR}/src'))
}
addtask build after do_fetch
`,
};

function write(root, files) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), text);
  }
}

/** A scratch directory with a home, a cache and one DL_DIR, in which build directories can be made. */
function machine(t) {
  const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-fetch-')));
  t.teardown(() => fs.rmSync(root, { recursive: true, force: true }));
  const at = (name) => path.join(root, name);
  function build(directory, recipe, env = {}) {
    write(at(directory), { ...LAYER, 'app.bb': recipe });
    const child = spawn(process.execPath, [BAKEBOX, 'bitbake', 'app'], {
      cwd: at(directory),
      env: {
        PATH: process.env.PATH, HOME: at('home'), TMPDIR: at('scratch'), BAKEBOX_CACHE_DIR: at('cache'),
        BAKEBOX_EXECUTOR: 'docker', ...engineEnv, ...env,
      },
    });
    t.teardown(() => child.kill('SIGKILL'));
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => { output += chunk; });
    return Object.assign(once(child, 'close').then(([code]) => ({ code, output })), { child });
  }
  fs.mkdirSync(at('scratch'));
  const filesWith = (text, ...directories) => directories.filter((each) => fs.existsSync(at(each)))
    .flatMap((each) => fs.readdirSync(at(each), { recursive: true }).map((name) => path.join(each, name)))
    .filter((name) => fs.lstatSync(at(name)).isFile() && fs.readFileSync(at(name)).includes(text));
  return { root, at, build, filesWith, read: (name) => fs.readFileSync(at(name), 'utf8') };
}

async function listen(t, server, socket) {
  await once(socket ? server.listen(socket) : server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections?.());
  return `127.0.0.1:${server.address().port}`;
}

async function succeeds(t, running) {
  const { code, output } = await running;
  t.is(code, 0, output);
  return output;
}

const basic = (login) => `Basic ${Buffer.from(login).toString('base64')}`;

dockerTest.withPrograms('openssl', 'ssh-agent').serial('access reaches fetch tasks and nothing else', async (t) => {
  const { root, at, build, read, filesWith } = machine(t);
  execFileSync('sh', ['-ec', `openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem -out ca.pem \
    -addext subjectAltName=DNS:files.invalid; ssh-keygen -q -t ed25519 -N '' -C the-key -f key
    git init -q -b main upstream; cd upstream; echo rewritten > note.txt; git add .
    git -c user.name=T -c user.email=t@example.invalid commit -qm one; git update-server-info`], { cwd: root, stdio: 'pipe' });
  const agent = spawn('ssh-agent', ['-D', '-a', at('agent')]);
  t.teardown(() => agent.kill());
  await once(agent.stdout, 'data');
  execFileSync('ssh-add', ['-q', at('key')], { env: { ...process.env, SSH_AUTH_SOCK: at('agent') } });

  // files.invalid exists only behind the proxy, under a private authority, for those who know its password.
  const origin = await listen(t, https.createServer({ key: read('key.pem'), cert: read('ca.pem') }, (request, response) => {
    const file = at(`upstream/.git${request.url.replace(/^\/repo|\?.*/gu, '')}`);
    const isKnown = request.headers.authorization === basic('me:s3cret-netrc');
    if (!isKnown) response.writeHead(401, { 'WWW-Authenticate': 'Basic' }).end();
    else if (request.url === '/a.txt') response.end(BODY);
    else if (fs.existsSync(file)) response.end(fs.readFileSync(file));
    else response.writeHead(404).end();
  }));
  const proxy = await listen(t, http.createServer().on('connect', (request, client) => {
    client.on('error', () => {});
    if (request.headers['proxy-authorization'] !== basic('me:s3cret-proxy'))
      return client.end('HTTP/1.1 407 Log in\r\nProxy-Authenticate: Basic\r\nConnection: close\r\n\r\n');
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    return client.pipe(net.connect(origin.split(':')[1], '127.0.0.1').on('error', () => client.destroy())).pipe(client);
  }));
  write(at('home'), {
    '.netrc': 'machine files.invalid login me password s3cret-netrc\n',
    '.gitconfig': '[url "https://files.invalid/"]\n\tinsteadOf = git://old.invalid/\n',
  });

  const output = await succeeds(t, build('one', `SRC_URI = "https://files.invalid/a.txt git://old.invalid/repo;branch=main"
${CHECKSUM}
SRCREV = "\${@bb.fetch2.get_autorev(d)}"
REVISION = "\${@bb.fetch2.get_srcrev(d)}"
do_fetch[vardeps] += "REVISION"
do_keys() {
    ssh-add -l > \${TMPDIR}/keys
}
do_keys[network] = "1"
do_look() {
    { env; ls /bakebox; } > \${TMPDIR}/seen
}
addtask keys before do_build
addtask look before do_build
`, { https_proxy: `http://me:s3cret-proxy@${proxy}`, SSL_CERT_FILE: at('ca.pem'), SSH_AUTH_SOCK: at('agent') }));

  t.is(read('one/tmp/src/a.txt'), BODY);
  t.is(read('one/tmp/src/git/note.txt'), 'rewritten\n');
  t.regex(read('one/tmp/keys'), /the-key/u);
  t.notRegex(read('one/tmp/seen'), /proxy|SSH_AUTH_SOCK|SSL_CERT|NETRC|access/iu);
  t.notRegex(output, /s3cret/u);
  t.deepEqual(filesWith('s3cret', 'one', 'cache', 'downloads', 'scratch'), []);
});

dockerTest.serial('a password in SRC_URI is in no log, signature or cache', async (t) => {
  const { build, filesWith } = machine(t);
  const host = await listen(t, http.createServer((request, response) => {
    response.writeHead(request.headers.authorization === basic('me:s3cret') && request.url === '/a.txt' ? 200 : 404).end(BODY);
  }));
  const recipe = (name) => `SRC_URI = "http://me:s3cret@${host}/${name}"\n${CHECKSUM}
PREMIRRORS = "http://.*/.* file://\${TOPDIR}/conf/"\n`;
  const passed = await succeeds(t, build('one', recipe('a.txt')));
  const failed = await build('two', recipe('absent.txt'));
  t.regex(failed.output, /404/u);
  t.notRegex(passed + failed.output, /s3cret/u);
  t.deepEqual(filesWith('s3cret', 'one', 'two', 'cache', 'downloads', 'scratch'), ['one/app.bb', 'two/app.bb']);
});

dockerTest.serial('two builds that share DL_DIR download once', async (t) => {
  const { at, build, read, filesWith } = machine(t);
  const held = [];
  const host = await listen(t, http.createServer((request, response) => held.push(response)));
  const builds = ['one', 'two'].map((name) => build(name, `SRC_URI = "http://${host}/a.txt"\n${CHECKSUM}\n`));
  // The server answers only once one build is downloading and the other has logged that it waits.
  const poll = setInterval(() => {
    const logs = ['one', 'two'].map((name) => `${name}/tmp/temp`).filter((each) => fs.existsSync(at(`${each}/log.do_fetch`)));
    if (held.length > 1 || logs.some((each) => read(`${each}/log.do_fetch`).includes('Waiting for another task')))
      for (const response of held) response.end(response.writableEnded ? undefined : BODY);
  }, 50);
  t.teardown(() => clearInterval(poll));
  await Promise.all(builds.map((running) => succeeds(t, running)));
  t.is(held.length, 1);
  t.deepEqual(filesWith(BODY, 'one/tmp/src', 'two/tmp/src'), ['one/tmp/src/a.txt', 'two/tmp/src/a.txt']);
});

dockerTest.serial('a killed build leaves nothing that counts as complete', async (t) => {
  const { at, build, read } = machine(t);
  const events = new EventEmitter();
  let isFirst = true;
  const host = await listen(t, http.createServer((request, response) => {
    if (!isFirst) return response.end(BODY);
    isFirst = false;
    response.writeHead(200, { 'Content-Length': BODY.length }).on('close', () => events.emit('dropped'));
    return response.write(BODY.slice(0, 20000), () => events.emit('halfway'));
  }));
  // With no checksum, only the file's name says whether it is whole.
  const recipe = `SRC_URI = "http://${host}/a.txt"\n`;
  const killed = build('one', recipe);
  t.deepEqual(await Promise.race([once(events, 'halfway'), killed]), []);
  killed.child.kill('SIGKILL');
  await once(events, 'dropped');
  t.deepEqual(fs.readdirSync(at('downloads')).filter((name) => !/\.(tmp|json|lock)$/u.test(name)), []);
  await succeeds(t, build('one', recipe));
  t.is(read('one/tmp/src/a.txt'), BODY);
});
