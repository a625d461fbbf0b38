// The engine as it is reached over TLS and SSH, through real servers on the loopback.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import tls from 'node:tls';
import { sha256 } from '../../dist/common/hash.js';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { dockerTest, engineEnv, hostProgram } from '../support/engine.js';
import { bind, diagnosticFrom, folder, openRig, writeFiles } from './rig.js';

const SOCKET = engineEnv.DOCKER_HOST?.match(/^unix:\/\/(.*)/u)?.[1];
const test = dockerTest.needing(SOCKET !== undefined, "the engine's socket");

async function listen(t, server) {
  const clients = [];
  server.on('connection', (client) => clients.push(client));
  t.teardown(() => [server.close(), ...clients.map((client) => client.destroy())]);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Input, its end, output and a mount all have to get through. Gives how the files did. */
async function roundTrip(t, env) {
  const { sh, executor } = await openRig(t, 'docker', { env });
  const [work, input] = [folder(t), randomBytes(200_000).toString('hex')];
  const { code, stdout } = await sh('tee /work/got; exit 3', {
    input,
    mounts: [bind(work, '/work', true)],
  });
  t.is(code, 3);
  t.true(stdout === input && fs.readFileSync(path.join(work, 'got'), 'utf8') === input);
  return executor.fileView();
}

function makeCertificate(directory) {
  execFileSync(
    'openssl',
    [
      'req',
      '-x509',
      '-newkey',
      'ed25519',
      '-nodes',
      '-subj',
      '/CN=engine',
      '-addext',
      'subjectAltName=IP:127.0.0.1',
      '-keyout',
      'key.pem',
      '-out',
      'cert.pem',
    ],
    { cwd: directory, stdio: 'ignore' },
  );
  fs.copyFileSync(path.join(directory, 'cert.pem'), path.join(directory, 'ca.pem'));
  return Object.fromEntries(
    ['ca', 'cert', 'key'].map((name) => [
      name,
      fs.readFileSync(path.join(directory, `${name}.pem`)),
    ]),
  );
}

test
  .withPrograms('openssl')
  .serial('over TLS both sides are checked, from the environment or a context', async (t) => {
    const [good, other] = [folder(t), folder(t)];
    const [identity] = [good, other].map(makeCertificate);
    const port = await listen(
      t,
      tls.createServer({ ...identity, requestCert: true, allowHalfOpen: true }, (client) => {
        const engine = net
          .connect({ path: SOCKET, allowHalfOpen: true })
          .on('error', () => client.destroy());
        client
          .on('error', () => undefined)
          .on('close', () => engine.destroy())
          .pipe(engine)
          .pipe(client);
      }),
    );
    const env = {
      DOCKER_HOST: `tcp://127.0.0.1:${port}`,
      DOCKER_TLS_VERIFY: '1',
      DOCKER_CERT_PATH: good,
    };
    t.is(await roundTrip(t, env), process.platform === 'linux' ? 'shared' : 'copied');

    const refusal = (changes) => diagnosticFrom(t, connectEngine({ ...env, ...changes }));
    t.like(await refusal({ DOCKER_CERT_PATH: other }), { code: 'no-engine' });
    t.regex((await refusal({ DOCKER_CERT_PATH: other })).remedy, /ca\.pem/u);
    t.regex((await refusal({ DOCKER_TLS_VERIFY: '' })).remedy, /DOCKER_TLS_VERIFY/u);

    const context = (SkipTLSVerify) =>
      connectEngine({
        DOCKER_CONTEXT: 'far',
        DOCKER_CONFIG: folder(t, {
          [`contexts/meta/${sha256('far')}/meta.json`]: JSON.stringify({
            Endpoints: { docker: { Host: env.DOCKER_HOST, SkipTLSVerify } },
          }),
          [`contexts/tls/${sha256('far')}/docker/cert.pem`]: identity.cert,
          [`contexts/tls/${sha256('far')}/docker/key.pem`]: identity.key,
        }),
      });
    t.regex((await diagnosticFrom(t, context(false))).message, /self.signed/u);
    t.truthy((await (await context(true)).info()).Name);
  });

const sshTest = test.withPrograms('sshd', 'ssh', 'docker').serial;

sshTest(
  "over SSH the user's keys and known hosts apply, and files are copied through it",
  async (t) => {
    const dir = folder(t);
    for (const key of ['host', 'user'])
      execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', key], { cwd: dir });
    if (process.getuid() === 0) fs.mkdirSync('/run/sshd', { recursive: true });
    const sessions = [];
    t.teardown(() => sessions.forEach((session) => session.kill()));
    const port = await listen(
      t,
      net.createServer({ pauseOnConnect: true }, (client) => {
        const server = spawn(hostProgram('sshd'), ['-i', '-f', path.join(dir, 'sshd_config')], {
          stdio: [client, client, 'ignore'],
        });
        server.on('exit', () => client.destroy());
        sessions.push(server);
      }),
    );
    writeFiles(dir, {
      sshd_config: `HostKey ${dir}/host\nAuthorizedKeysFile ${dir}/user.pub\nStrictModes no\nKexAlgorithms curve25519-sha256\n`,
      ssh_config: `Host builder\nHostName 127.0.0.1\nIdentityFile ${dir}/user\nUserKnownHostsFile ${dir}/known_hosts\n`,
      // ssh finds the user's own configuration through the password database.
      ssh: `#!/bin/sh\nexec ${hostProgram('ssh')} -F ${dir}/ssh_config "$@"\n`,
    });
    fs.chmodSync(path.join(dir, 'ssh'), 0o755);
    const env = {
      DOCKER_HOST: `ssh://${os.userInfo().username}@builder:${port}${SOCKET}`,
      PATH: `${dir}:${process.env.PATH}`,
    };
    t.regex((await diagnosticFrom(t, connectEngine(env))).message, /Host key verification failed/u);
    t.regex(
      (await diagnosticFrom(t, connectEngine({ ...env, PATH: folder(t) }))).message,
      /cannot run ssh/u,
    );
    t.is((await diagnosticFrom(t, connectEngine({ DOCKER_HOST: 'ssh://-V' }))).code, 'docker-host');

    writeFiles(dir, {
      known_hosts: `[127.0.0.1]:${port} ${fs.readFileSync(path.join(dir, 'host.pub'))}`,
    });
    t.is(await roundTrip(t, { ...env, BAKEBOX_ENGINE_FILES: 'copied' }), 'copied');
  },
);
