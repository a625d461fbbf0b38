import test from 'ava';
import { netrcLogin } from '../../dist/common/netrc.js';
import { Database } from '../../dist/store/database.js';
import { LocalEquivalences } from '../../dist/services/equivalence/local.js';
import { RememberedEquivalences } from '../../dist/services/equivalence/remembered.js';
import { RemoteEquivalences } from '../../dist/services/equivalence/remote.js';
import { Rig } from '../support/rig.js';
import { makeCertificate, startHashServer, startProxy } from './hash-server.js';

const [A, B, C, OUTPUT] = [...'abcd'].map((digit) => digit.repeat(64));

const tasks = (...hashes) => hashes.map((taskHash) => ({ method: 'm', taskHash }));
const built = (taskHash, method = 'm') => ({
  method,
  taskHash,
  outputHash: OUTPUT,
  unihash: taskHash,
});
const wish = (taskHash, unihash) => [{ method: 'm', taskHash, unihash }];

function closedLater(t, equivalences) {
  t.teardown(() => equivalences.close());
  return equivalences;
}

function connect(t, address, options = {}) {
  const warnings = [];
  const warn = ({ message, remedy }) => warnings.push(`${message} ${remedy}`);
  const remote = new RemoteEquivalences(address, {
    variable: 'BB_HASHSERVE',
    retryAfterMs: [0, 0],
    warn,
    ...options,
  });
  return Object.assign(closedLater(t, remote), { warnings });
}

test('the first run with an output names it, for good and for its method alone', async (t) => {
  const file = new Rig(t).path('hashserv.db');
  const local = closedLater(t, new LocalEquivalences(file));
  t.is(await local.report(built(A)), A);
  t.is(await local.report(built(B)), A);
  t.is(await local.report(built(B, 'other')), B);
  t.deepEqual(await local.equate(wish(B, C)), [A]);
  const asked = [...tasks(C, B, A), { method: 'other', taskHash: B }];
  t.deepEqual(await closedLater(t, new LocalEquivalences(file)).lookUp(asked), [null, A, A, B]);
});

for (const kind of ['tcp', 'ws']) {
  test(`an upstream server fills in what is not known locally, over ${kind}`, async (t) => {
    const server = await startHashServer(t, kind);
    server.unihashes.set(`m ${A}`, C).set(`m ${OUTPUT}`, '../../not-a-hash');
    server.outputs.set(OUTPUT, C);
    const remote = connect(t, server.address);
    const local = closedLater(t, new LocalEquivalences(new Rig(t).path('hashserv.db'), remote));
    t.deepEqual(await local.lookUp(tasks(B, A, OUTPUT)), [null, C, null]);
    t.is(await local.report(built(B)), C);
    t.deepEqual(remote.warnings, []);
    server.stop();
    t.deepEqual(await local.lookUp(tasks(A, B)), [C, C]);
  });

  test(`a dropped connection is made again, with its login, over ${kind}`, async (t) => {
    const server = Object.assign(await startHashServer(t, kind), { password: 'secret' });
    const remote = connect(t, server.address, { login: { username: 'me', password: 'secret' } });
    t.is(await remote.report(built(A)), A);
    server.dropConnections();
    t.deepEqual(await remote.lookUp(tasks(A)), [A]);
    server.dropConnections();
    t.is(await remote.report(built(B)), A);
    t.deepEqual(remote.warnings, []);
  });

  test(`a long report arrives whole, over ${kind}`, async (t) => {
    const server = await startHashServer(t, kind);
    let longest = 0;
    server.intercept = (line) => void (longest = Math.max(longest, line.length));
    const details = { outhash_siginfo: 'é file\n'.repeat(20_000) };
    await connect(t, server.address).report({ ...built(A), details });
    t.like(server.requests[0], details);
    t.is(longest < 32_768, kind === 'tcp');
  });
}

const MANY = Array.from({ length: 3000 }, (_, number) => number.toString(16).padStart(64, '0'));

test('look-ups are all sent before the first answer is awaited', async (t) => {
  const server = await startHashServer(t);
  for (const hash of MANY) server.unihashes.set(`m ${hash}`, hash);
  const held = [];
  server.intercept = (line, { take }) => {
    if (line.startsWith('m ') && held.push(line) === MANY.length) held.forEach(take);
    return line.startsWith('m ');
  };
  t.deepEqual(await connect(t, server.address).lookUp(tasks(...MANY)), MANY);
});

test('look-ups go on from where a connection dropped', async (t) => {
  const server = await startHashServer(t);
  for (const hash of MANY) server.unihashes.set(`m ${hash}`, hash);
  let lines = 0;
  server.intercept = (_, { hangUp }) => ++lines % 500 === 0 && hangUp();
  t.deepEqual(await connect(t, server.address).lookUp(tasks(...MANY)), MANY);
  t.true(server.sockets.length > 5);
});

test('a server that hangs is waited for once, with one warning', async (t) => {
  const server = Object.assign(await startHashServer(t), { intercept: () => true });
  const remote = connect(t, server.address, { timeoutMs: 500 });
  const answers = await Promise.all([
    remote.lookUp(tasks(A)),
    remote.report(built(B)),
    remote.equate(wish(A, C)),
  ]);
  t.deepEqual(answers, [[null], B, [C]]);
  t.is(server.sockets.length, 1);
  t.is(remote.warnings.length, 1);
  t.regex(remote.warnings[0], /no answer in 0.5 s/);
});

test('a server that comes back is used again', async (t) => {
  const server = Object.assign(await startHashServer(t), {
    intercept: (_, { hangUp }) => hangUp(),
  });
  server.unihashes.set(`m ${A}`, C);
  const remote = connect(t, server.address, { longestRestMs: 0 });
  t.deepEqual([await remote.lookUp(tasks(A)), await remote.report(built(B))], [[null], B]);
  server.intercept = () => false;
  t.deepEqual(await remote.lookUp(tasks(A)), [C]);
  t.is(remote.warnings.length, 1);
});

test('a read-only server, which hangs up on report-equiv, is still used for the rest', async (t) => {
  const server = Object.assign(await startHashServer(t), { readOnly: true });
  server.unihashes.set(`m ${A}`, C);
  const remote = connect(t, server.address);
  t.deepEqual(await remote.equate(wish(B, C)), [C]);
  t.deepEqual(await remote.lookUp(tasks(A, B)), [C, null]);
  const connections = server.sockets.length;
  await remote.equate(wish(OUTPUT, C));
  t.is(server.sockets.length, connections);
  t.deepEqual(remote.warnings, []);
});

test('a wrong login is tried once, and its password is not shown', async (t) => {
  const server = Object.assign(await startHashServer(t, 'ws'), { password: 'secret' });
  const address = server.address.replace('//', '//me:hidden@');
  const remote = connect(t, address, { login: { username: 'me', password: 'hidden' } });
  t.deepEqual([await remote.lookUp(tasks(A)), await remote.report(built(A))], [[null], A]);
  t.is(server.requests.length, 1);
  t.regex(remote.warnings.join(), /Unable to authenticate as me.*BB_HASHSERVE_PASSWORD/);
  t.notRegex(remote.warnings.join(), /hidden/);
});

test('an address that is not one is explained', async (t) => {
  const remote = connect(t, 'http://127.0.0.1:1');
  await remote.lookUp(tasks(A));
  t.regex(remote.warnings.join(), /is not HOST:PORT.*BB_HASHSERVE/);
});

test('wss:// heeds authorities, https_proxy and no_proxy', async (t) => {
  const rig = new Rig(t);
  const server = await startHashServer(t, 'wss', makeCertificate(rig));
  server.unihashes.set(`m ${A}`, C);
  const { tunnels, place } = await startProxy(t, 'me:p@ss');
  const outcome = async (env) => {
    const remote = connect(t, server.address, { env });
    return (await remote.lookUp(tasks(A)))[0] ?? remote.warnings.join();
  };
  const trust = { SSL_CERT_FILE: rig.path('authority.pem') };
  const proxy = { https_proxy: `http://me:p%40ss@${place}` };
  t.regex(await outcome({}), /self.signed certificate.*SSL_CERT_FILE/);
  t.is(await outcome({ ...trust, ...proxy, no_proxy: '127.0.0.1' }), C);
  t.deepEqual(tunnels, []);
  t.is(await outcome({ ...trust, ...proxy }), C);
  t.deepEqual(tunnels, [new URL(server.address).host]);
  t.regex(await outcome(proxy), /self.signed certificate/);
  t.regex(await outcome({ ...trust, https_proxy: place }), /the proxy .* answered 407/);
  t.regex(
    await outcome({ https_proxy: `socks5://${place}` }),
    /not the address of an HTTP proxy.*no_proxy/,
  );
});

test('answers are remembered, but "not known" is not, and a new server has the last word', async (t) => {
  const file = new Rig(t).path('unihashes');
  const open = ({ address }) =>
    closedLater(t, new RememberedEquivalences(file, address, connect(t, address)));
  const [first, second] = [await startHashServer(t), await startHashServer(t)];
  first.unihashes.set(`m ${A}`, C);
  t.deepEqual(await open(first).lookUp(tasks(A, B)), [C, null]);
  first.unihashes = new Map([[`m ${B}`, C]]);
  t.deepEqual(await open(first).lookUp(tasks(A, B)), [C, C]);
  first.stop();
  t.deepEqual(await open(first).equate(wish(OUTPUT, A)), [A]);
  t.deepEqual(await open(first).lookUp(tasks(A, B, OUTPUT)), [C, C, A]);
  second.unihashes.set(`m ${B}`, A);
  t.deepEqual(await open(second).lookUp(tasks(A, B)), [C, A]);
});

test('remembered equivalences that are damaged or newer are refused', async (t) => {
  const rig = new Rig(t, {
    damaged: 'not a database, but long enough to be taken for the start of one',
  });
  await (await Database.open(rig.path('newer'), 99)).close();
  const lookUp = (name) =>
    new RememberedEquivalences(rig.path(name), '', connect(t, '')).lookUp(tasks(A));
  await t.throwsAsync(lookUp('damaged'), { message: /cannot use the remembered equivalences/ });
  await t.throwsAsync(lookUp('newer'), { message: /format 99/ });
});

test('netrc gives the login of a machine, or the default one', (t) => {
  const rig = new Rig(t, {
    '.netrc': `# machine a:1 login no password no
      macdef init\nmachine b:2 login no password no\n
      machine a:1\n  login me\n  password "two \\"words\\""
      machine wss://c/ws account x user you password machine`,
    other: 'default login anyone password p#1',
  });
  const env = { HOME: rig.root };
  t.deepEqual(netrcLogin('a:1', env), { username: 'me', password: 'two "words"' });
  t.deepEqual(netrcLogin('wss://c/ws', env), { username: 'you', password: 'machine' });
  t.is(netrcLogin('b:2', env), undefined);
  t.deepEqual(netrcLogin('b:2', { NETRC: rig.path('other') }), {
    username: 'anyone',
    password: 'p#1',
  });
});
