import { randomBytes } from 'node:crypto';
import http from 'node:http';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { sha256 } from '../../dist/common/hash.js';
import { programTest } from '../support/engine.js';
import { readTree, workspace } from './rig.js';
import { TOKENS, listen, startMock, startNginx, unusedPort } from './servers.js';
import { WRITE, failureOf, machine, published } from './team-rig.js';

const nginxTest = programTest('nginx', 'openssl');
const IMPATIENT = { BAKEBOX_TEAM_CACHE_TIMEOUT: '0.5' };
const never = () => new Promise(() => {});

function trickle(_, response) {
  response.writeHead(200);
  const timer = setInterval(() => response.write('x'), 20);
  return response.on('close', () => clearInterval(timer));
}

const faults = {
  'is silent': never,
  trickles: trickle,
  'answers with errors': (_, response) => response.writeHead(503).end(),
  'hangs up': (request) => request.socket.destroy(),
  redirects: (_, response) => response.writeHead(302, { location: '/login' }).end(),
};

const mocked = (intercept) => async (t) => Object.assign(await startMock(t), { intercept }).env;
const redisAt = (t, port) => ({
  BAKEBOX_TEAM_CACHE: workspace(t)(),
  BAKEBOX_TEAM_CACHE_RECORDS: `redis://127.0.0.1:${port}`,
});
const outages = {
  ...Object.fromEntries(
    Object.entries(faults).map(([name, fault]) => [`a server that ${name}`, mocked(fault)]),
  ),
  'a server that refuses connections': async () => ({
    BAKEBOX_TEAM_CACHE: `http://127.0.0.1:${await unusedPort()}`,
  }),
  'a server that is silent in the TLS handshake': async (t) => ({
    BAKEBOX_TEAM_CACHE: `https://127.0.0.1:${await listen(t, net.createServer())}`,
  }),
  'a Redis that refuses connections': async (t) => redisAt(t, await unusedPort()),
  'a Redis that is silent': async (t) => redisAt(t, await listen(t, net.createServer())),
};

for (const [name, start] of Object.entries(outages)) {
  test(`${name} costs one warning, and the local cache still works`, async (t) => {
    const build = await machine(t, { ...(await start(t)), ...WRITE, ...IMPATIENT });
    t.is((await build.store.lookUp(['a', 'b', 'c'].map(sha256))).size, 0);
    t.is(await build.find('d'), undefined);
    const { key } = await build.save('a');
    t.deepEqual(readTree(await build.restore('a')), { file: 'a' });
    t.deepEqual(await build.store.uploaded(), [key]);
    t.deepEqual(
      [build.codes(), build.store.teamFailure],
      [['team-cache-unavailable'], build.warnings[0]],
    );
  });
}

for (const name of ['is silent', 'trickles', 'hangs up']) {
  test(`a server that ${name} during downloads costs one warning, and is not taken for damage`, async (t) => {
    const mock = await startMock(t);
    await published(t, mock.env, { a: { file: 'a' }, b: { file: 'b' } });
    const build = await machine(t, { ...mock.env, BAKEBOX_TEAM_CACHE_TIMEOUT: '2' });
    const records = await build.store.lookUp(['a', 'b'].map(sha256));
    mock.intercept = faults[name];
    t.is(records.size, 2);
    for (const record of records.values()) {
      t.is(
        await failureOf(t, build.store.restore(record, [build.home('target')])),
        'team-cache-unavailable',
      );
    }
    t.deepEqual([build.codes(), await build.fate('a')], [['team-cache-unavailable'], undefined]);
  });
}

test('a server that answers each request within the time-out, but slowly, is given up on too', async (t) => {
  const mock = await startMock(t);
  mock.intercept = () => sleep(1000);
  const build = await machine(t, { ...mock.env, BAKEBOX_TEAM_CACHE_TIMEOUT: '1.3' });
  for (let index = 0; index < 100; index++) await build.find(`${index}`);
  t.deepEqual(build.codes(), ['team-cache-unavailable']);
});

test('a passing error is tried again, and a directory that is not there is reported', async (t) => {
  const mock = await startMock(t);
  await published(t, mock.env, { a: { file: 'a' } });
  let count = 0;
  mock.intercept = (_, response) => count++ % 2 === 0 && response.writeHead(502).end();
  const reader = await machine(t, mock.env);
  t.deepEqual([readTree(await reader.restore('a')), reader.warnings], [{ file: 'a' }, []]);
  const unmounted = await machine(t, { BAKEBOX_TEAM_CACHE: 'absent' });
  t.is(await unmounted.find('a'), undefined);
  t.regex(unmounted.warnings[0].message, /absent: there is no such directory/);
});

test('saving and looking up go on while uploads wait, and the record follows the objects', async (t) => {
  const mock = await startMock(t);
  let release;
  const held = new Promise((resolve) => (release = resolve));
  mock.intercept = ({ method }) => method === 'PUT' && held;
  const writer = await machine(t, { ...mock.env, ...WRITE, BAKEBOX_TEAM_CACHE_TIMEOUT: '600' });
  await writer.save('a', { small: 'x', large: randomBytes(100_000) });
  t.is(await writer.find('a', { teamOnly: true }), undefined);
  release();
  await writer.store.close();
  const kinds = mock.requests
    .filter((request) => request.startsWith('PUT'))
    .map((request) => request.split('/')[2]);
  t.deepEqual(kinds, ['objects', 'objects', 'objects', 'objects', 'records']);
});

test('the wait for uploads ends at its limit, or at an interrupt, and leaves no record', async (t) => {
  const mock = await startMock(t);
  mock.intercept = ({ method, url }) => method === 'PUT' && url.includes('objects') && never();
  const env = { ...mock.env, ...WRITE, BAKEBOX_TEAM_CACHE_TIMEOUT: '86400' };
  const limited = await machine(t, { ...env, BAKEBOX_TEAM_CACHE_UPLOAD_TIMEOUT: '0.2' });
  await limited.save('a');
  await limited.store.close();
  t.regex(
    limited.warnings.map(({ message }) => message).join('\n'),
    /^.*uploads were not finished after 0.2 s$/,
  );

  const interrupt = new AbortController();
  const interrupted = await machine(t, env, { signal: interrupt.signal });
  await interrupted.save('a');
  const closed = interrupted.store.close();
  interrupt.abort();
  await closed;
  t.deepEqual([interrupted.warnings, mock.files.size], [[], 0]);
});

nginxTest(
  'nginx holds each token to its rights, and its certificate must be trusted',
  async (t) => {
    const { env, url, certificate } = await startNginx(t);
    await published(t, env('write'), { a: { file: 'a' } });
    const laptop = await machine(t, { ...env('read'), ...WRITE });
    await laptop.save('b', { large: randomBytes(3_000_000) });
    await laptop.save('c');
    t.is((await laptop.store.uploaded()).length, 2);
    t.deepEqual(readTree(await laptop.restore('a')), { file: 'a' });
    t.deepEqual(
      laptop.warnings.map(({ message }) => message),
      [`cannot upload to the team cache ${url}: it answered PUT with 401 Unauthorized`],
    );
    const withoutAuthority = { ...env('read'), BAKEBOX_TEAM_CACHE_CA_FILE: '' };
    for (const [settings, remedy] of [
      [{ ...env('read'), BAKEBOX_TEAM_CACHE_TOKEN: `${TOKENS.read}x` }, /BAKEBOX_TEAM_CACHE_TOKEN/],
      [withoutAuthority, /_CA_FILE/],
    ]) {
      const stranger = await machine(t, settings);
      t.deepEqual([await stranger.find('a'), stranger.warnings.length], [undefined, 1]);
      t.regex(stranger.warnings[0].remedy, remedy);
      t.false(JSON.stringify(stranger.warnings).includes(TOKENS.read));
    }
    t.truthy(
      await (await machine(t, { ...withoutAuthority, SSL_CERT_FILE: certificate })).find('a'),
    );
  },
);

/** Relays to loopback, and lists how it was asked. */
async function startProxy(t) {
  const seen = new Set();
  const note = ({ method, headers }) =>
    seen.add(`${method === 'CONNECT' ? 'tunnel' : 'relay'} ${headers['proxy-authorization']}`);
  const server = http
    .createServer((request, response) => {
      note(request);
      request.pipe(
        http.request(request.url, { method: request.method, headers: request.headers }, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
        ),
      );
    })
    .on('connect', (request, socket) => {
      note(request);
      const onward = net.connect(request.url.split(':')[1], '127.0.0.1', () =>
        socket.write('HTTP/1.1 200 OK\r\n\r\n'),
      );
      socket.pipe(onward.on('error', () => {})).pipe(socket);
    });
  return { seen, url: `http://me:pass@127.0.0.1:${await listen(t, server)}` };
}

for (const [variable, tls, way] of [
  ['HTTPS_PROXY', true, 'tunnel'],
  ['http_proxy', false, 'relay'],
]) {
  nginxTest(`requests go through ${variable}`, async (t) => {
    const [{ env }, proxy] = [await startNginx(t, { tls }), await startProxy(t)];
    const files = { large: 'abc'.repeat(50_000) };
    await published(t, { ...env('write'), [variable]: proxy.url }, { a: files });
    t.deepEqual(
      readTree(await (await machine(t, { ...env('read'), [variable]: proxy.url })).restore('a')),
      files,
    );
    t.deepEqual([...proxy.seen], [`${way} Basic ${btoa('me:pass')}`]);
  });
}
