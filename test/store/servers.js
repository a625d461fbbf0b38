// Servers on loopback for a team cache. Each stops when its test ends.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram } from '../../dist/container/find-program.js';
import { workspace } from './rig.js';

export const TOKENS = { read: 'reader-7c1e', write: 'writer-93ab' };

/** Gives the port. */
export async function listen(t, server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

export async function unusedPort() {
  const server = net.createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function serve(t, port, program, args) {
  const child = spawn(findProgram(program, `${process.env.PATH}:/usr/sbin`), args);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const ended = once(child, 'close');
  t.teardown(() => child.kill() && ended);
  for (; child.exitCode === null; await sleep(20)) {
    const socket = net.connect(port, '127.0.0.1');
    if (
      await once(socket, 'connect').then(
        () => socket.destroy(),
        () => false,
      )
    )
      return;
  }
  throw new Error(`${program} did not start:\n${output}`);
}

/**
 * Runs nginx as the manual configures it. `env` gives the settings that reach it, and `root` holds
 * its files.
 */
export async function startNginx(t, { tls = true } = {}) {
  const at = workspace(t);
  const port = await unusedPort();
  execFileSync(
    'openssl',
    [
      'req',
      '-x509',
      '-newkey',
      'ec',
      '-pkeyopt',
      'ec_paramgen_curve:P-256',
      '-nodes',
      '-subj',
      '/CN=cache',
      '-addext',
      'subjectAltName=IP:127.0.0.1',
      '-keyout',
      at('key.pem'),
      '-out',
      at('certificate.pem'),
    ],
    { stdio: 'pipe' },
  );
  const manual = fs.readFileSync(new URL('../../docs/team-cache.md', import.meta.url), 'utf8');
  const site = /```nginx\n(.*?)```/s
    .exec(manual)[1]
    .replace('443 ssl', `127.0.0.1:${port}${tls ? ' ssl' : ''}`)
    .replace(/\/(etc|srv)\/bakebox/g, at())
    .replace('READ_TOKEN', TOKENS.read)
    .replace('WRITE_TOKEN', TOKENS.write);
  const scratch = ['proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${at(name)};`)
    .join(' ');
  fs.writeFileSync(
    at('nginx.conf'),
    `daemon off; master_process off; pid ${at('pid')}; error_log ${at('error.log')}; events {}
    http { access_log ${at('access.log')}; client_body_temp_path ${at('body')}; ${scratch} ${site} }`,
  );
  await serve(t, port, 'nginx', ['-e', at('error.log'), '-c', at('nginx.conf')]);
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${port}`;
  const env = (mode) => ({
    BAKEBOX_TEAM_CACHE: url,
    BAKEBOX_TEAM_CACHE_TOKEN: TOKENS[mode],
    BAKEBOX_TEAM_CACHE_CA_FILE: at('certificate.pem'),
  });
  return { url, env, root: at('cache'), certificate: at('certificate.pem') };
}

/** `command` runs redis-cli. */
export async function startRedis(t) {
  const port = await unusedPort();
  const password = 'redis-41d0';
  const options = [
    '--bind',
    '127.0.0.1',
    '--port',
    `${port}`,
    '--save',
    '',
    '--requirepass',
    password,
    '--dir',
    workspace(t)(),
  ];
  await serve(t, port, 'redis-server', options);
  const env = {
    BAKEBOX_TEAM_CACHE_RECORDS: `redis://127.0.0.1:${port}`,
    BAKEBOX_TEAM_CACHE_RECORDS_PASSWORD: password,
  };
  const command = (...words) =>
    execFileSync('redis-cli', ['-p', `${port}`, '--no-auth-warning', '-a', password, ...words])
      .toString()
      .trim();
  return { env, command };
}

/**
 * A server in memory that lists its `requests`. Its `intercept` may delay one, or answer it and
 * return true.
 */
export async function startMock(t) {
  const mock = { files: new Map(), requests: [], intercept: () => false };
  const port = await listen(
    t,
    http.createServer(async (request, response) => {
      const { method, url } = request;
      if (await mock.intercept(request, response)) return;
      const body = await request.toArray().catch(() => undefined);
      if (!body) return;
      if (method === 'PUT') mock.files.set(url, Buffer.concat(body));
      mock.requests.push(`${method} ${url}`);
      const data = method === 'PUT' ? '' : mock.files.get(url);
      response
        .writeHead(data === undefined ? 404 : 200, { 'content-length': data?.length ?? 0 })
        .end(data);
    }),
  );
  return Object.assign(mock, { env: { BAKEBOX_TEAM_CACHE: `http://127.0.0.1:${port}` } });
}
