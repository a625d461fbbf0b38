// Fetching in real builds: what reaches which container, and what two builds or a killed one do to
// DL_DIR.
import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import path from 'node:path';
import { dockerTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const BODY = 'payload '.repeat(4000);
const CHECKSUM = `SRC_URI[sha256sum] = "${createHash('sha256').update(BODY).digest('hex')}"`;
const BASE_CLASS = `python do_fetch() {
    bb.fetch2.Fetch(d.getVar('SRC_URI').split(), d).download()
}
do_fetch[network] = "1"
addtask fetch
python do_build() {
    bb.fetch2.Fetch(d.getVar('SRC_URI').split(), d).unpack(d.expand('\${TMPDIR}/src'))
}
addtask build after do_fetch
`;
const RECIPE = 'meta/recipes/app_1.0.bb';

/**
 * A build directory with one recipe, whose user has the home and the temporary directory that
 * `user` holds.
 */
function project(t, user, recipe, env = {}) {
  for (const name of ['home', 'scratch']) fs.mkdirSync(user.path(name), { recursive: true });
  return Rig.buildDirectory(
    t,
    { 'meta/classes/base.bbclass': BASE_CLASS, [RECIPE]: recipe },
    {
      executor: 'docker',
      env: { HOME: user.path('home'), TMPDIR: user.path('scratch'), ...env },
    },
  );
}

function filesWith(text, directory) {
  return fs.readdirSync(directory, { recursive: true }).filter((name) => {
    const file = path.join(directory, name);
    return fs.lstatSync(file).isFile() && fs.readFileSync(file).includes(text);
  });
}

async function listen(t, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections?.());
  return `127.0.0.1:${server.address().port}`;
}

const basic = (login) => `Basic ${Buffer.from(login).toString('base64')}`;

dockerTest
  .withPrograms('openssl', 'ssh-agent')
  .serial('access reaches fetch tasks and nothing else', async (t) => {
    const user = new Rig(t);
    execFileSync(
      'sh',
      [
        '-ec',
        `openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem -out ca.pem \
    -addext subjectAltName=DNS:files.invalid; ssh-keygen -q -t ed25519 -N '' -C the-key -f key
    git init -q -b main upstream; cd upstream; echo rewritten > note.txt; git add .
    git -c user.name=T -c user.email=t@example.invalid commit -qm one; git update-server-info
  `,
      ],
      { cwd: user.root, stdio: 'pipe' },
    );
    const agent = spawn('ssh-agent', ['-D', '-a', user.path('agent')]);
    t.teardown(() => agent.kill());
    await once(agent.stdout, 'data');
    execFileSync('ssh-add', ['-q', user.path('key')], {
      env: { ...process.env, SSH_AUTH_SOCK: user.path('agent') },
    });

    // files.invalid exists only behind the proxy, under a private authority, for those who know its
    // password.
    const identity = { key: user.read('key.pem'), cert: user.read('ca.pem') };
    const origin = await listen(
      t,
      https.createServer(identity, (request, response) => {
        const file = user.path(`upstream/.git${request.url.replace(/^\/repo|\?.*/gu, '')}`);
        const isKnown = request.headers.authorization === basic('me:s3cret-netrc');
        if (!isKnown) response.writeHead(401, { 'WWW-Authenticate': 'Basic' }).end();
        else if (request.url === '/a.txt') response.end(BODY);
        else if (fs.existsSync(file)) response.end(fs.readFileSync(file));
        else response.writeHead(404).end();
      }),
    );
    const proxy = await listen(
      t,
      http.createServer().on('connect', (request, client) => {
        client.on('error', () => {});
        if (request.headers['proxy-authorization'] !== basic('me:s3cret-proxy'))
          return client.end(
            'HTTP/1.1 407 Log in\r\nProxy-Authenticate: Basic\r\nConnection: close\r\n\r\n',
          );
        client.write('HTTP/1.1 200 OK\r\n\r\n');
        return client
          .pipe(net.connect(origin.split(':')[1], '127.0.0.1').on('error', () => client.destroy()))
          .pipe(client);
      }),
    );
    user.write({
      'home/.netrc': 'machine files.invalid login me password s3cret-netrc\n',
      'home/.gitconfig': '[url "https://files.invalid/"]\n\tinsteadOf = git://old.invalid/\n',
    });

    const rig = project(
      t,
      user,
      `SRC_URI = "https://files.invalid/a.txt git://old.invalid/repo;branch=main"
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
`,
      {
        https_proxy: `http://me:s3cret-proxy@${proxy}`,
        SSL_CERT_FILE: user.path('ca.pem'),
        SSH_AUTH_SOCK: user.path('agent'),
      },
    );
    const { output } = await rig.succeed('bitbake', 'app');

    t.is(rig.read('tmp/src/a.txt'), BODY);
    t.is(rig.read('tmp/src/git/note.txt'), 'rewritten\n');
    t.regex(rig.read('tmp/keys'), /the-key/u);
    t.notRegex(rig.read('tmp/seen'), /proxy|SSH_AUTH_SOCK|SSL_CERT|NETRC|access/iu);
    t.notRegex(output, /s3cret/u);
    t.deepEqual(
      [...filesWith('s3cret', rig.top), ...filesWith('s3cret', user.path('scratch'))],
      [],
    );
  });

dockerTest.serial('a password in SRC_URI is in no log, signature or cache', async (t) => {
  const host = await listen(
    t,
    http.createServer((request, response) => {
      response
        .writeHead(
          request.headers.authorization === basic('me:s3cret') && request.url === '/a.txt'
            ? 200
            : 404,
        )
        .end(BODY);
    }),
  );
  for (const [name, code] of [
    ['a.txt', 0],
    ['absent.txt', 1],
  ]) {
    const rig = project(
      t,
      new Rig(t),
      `SRC_URI = "http://me:s3cret@${host}/${name}"\n${CHECKSUM}
PREMIRRORS = "http://.*/.* file://\${TOPDIR}/conf/"\n`,
    );
    const result = await rig.run('bitbake', 'app');
    t.is(result.code, code, result.output);
    t.notRegex(result.output, /s3cret/u);
    t.deepEqual(filesWith('s3cret', rig.top), [`project/${RECIPE}`]);
  }
});

dockerTest.serial('two builds that share DL_DIR download once', async (t) => {
  const user = new Rig(t);
  const held = [];
  const host = await listen(
    t,
    http.createServer((request, response) => held.push(response)),
  );
  const rigs = [0, 1].map(() =>
    project(t, user, `SRC_URI = "http://${host}/a.txt"\n${CHECKSUM}\n`),
  );
  for (const rig of rigs)
    rig.write({ 'conf/local.conf': `DL_DIR = "${user.path('downloads')}"\n` });
  // The server answers only once one build is downloading and the other has logged that it waits.
  const log = 'tmp/work/app/temp/log.do_fetch';
  const poll = setInterval(() => {
    if (
      held.length > 1 ||
      rigs.some((rig) => rig.exists(log) && rig.read(log).includes('Waiting for another task'))
    )
      for (const response of held.filter(({ writableEnded }) => !writableEnded)) response.end(BODY);
  }, 50);
  t.teardown(() => clearInterval(poll));
  await Promise.all(rigs.map((rig) => rig.succeed('bitbake', 'app')));
  t.is(held.length, 1);
  t.deepEqual(
    rigs.map((rig) => rig.read('tmp/src/a.txt')),
    [BODY, BODY],
  );
});

dockerTest.serial('a killed build leaves nothing that counts as complete', async (t) => {
  const events = new EventEmitter();
  let isFirst = true;
  const host = await listen(
    t,
    http.createServer((request, response) => {
      if (!isFirst) return response.end(BODY);
      isFirst = false;
      response
        .writeHead(200, { 'Content-Length': BODY.length })
        .on('close', () => events.emit('dropped'));
      return response.write(BODY.slice(0, 20000), () => events.emit('halfway'));
    }),
  );
  // With no checksum, only the file's name says whether it is whole.
  const rig = project(t, new Rig(t), `SRC_URI = "http://${host}/a.txt"\n`);
  const { child, finished } = rig.start(['bitbake', 'app']);
  t.deepEqual(await Promise.race([once(events, 'halfway'), finished]), []);
  child.kill('SIGKILL');
  await once(events, 'dropped');
  t.deepEqual(
    fs.readdirSync(rig.path('downloads')).filter((name) => !/\.(tmp|json|lock)$/u.test(name)),
    [],
  );
  await rig.succeed('bitbake', 'app');
  t.is(rig.read('tmp/src/a.txt'), BODY);
});
