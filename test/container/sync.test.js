// The mirror and its courier, which here runs on this machine and keeps its copies in a plain
// folder.
import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { courierCommand, FileSync } from '../../dist/container/sync/file-sync.js';
import { scopeOf } from '../../dist/container/sync/scopes.js';
import { programTest } from '../support/engine.js';
import { bind, diagnosticFrom, folder, writeFiles } from './rig.js';

const pythonTest = programTest('python3');
const test = pythonTest.serial;
const rootTest = pythonTest.needing(process.getuid() === 0, 'root').serial;
const NOBODY = 23456;
const raw = (...parts) => Buffer.from(path.join(...parts), 'latin1');

/** Permissions mean nothing to root, so the courier is then another user. */
function openMirror(t) {
  const volume = folder(t);
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) fs.chownSync(volume, NOBODY, NOBODY);
  const [program, ...args] = courierCommand(volume);
  const child = spawn(program, args, {
    ...user,
    cwd: '/',
    env: { PATH: '/usr/local/bin:/usr/bin:/bin' },
  });
  const traffic = { bytes: 0 };
  const stdin = new PassThrough();
  stdin.pipe(child.stdin.on('error', () => {}));
  for (const stream of [stdin, child.stdout])
    stream.on('data', (chunk) => (traffic.bytes += chunk.length));
  const mirror = new FileSync({
    stdin,
    stdout: child.stdout,
    stderr: child.stderr,
    exited: once(child, 'close'),
  });
  t.teardown(() => child.kill());
  const pair = (here, { inside = [], unread } = {}) => {
    const binds = [
      bind(here, here, true),
      ...inside.map((name) => bind('/other', path.join(here, name))),
    ];
    const scopes = [scopeOf(binds[0], binds, unread)];
    const there = path.join(volume, 'files', here);
    const pull = () => {
      // What this process made there must be the courier's, as a task's files would be.
      for (const [name] of user.uid ? walk(there) : [])
        fs.lchownSync(raw(there, name), NOBODY, NOBODY);
      return mirror.exchange('pull', scopes);
    };
    return { here, there, push: () => mirror.exchange('push', scopes), pull };
  };
  return { mirror, volume, child, traffic, pair };
}

function* walk(root, name = '.') {
  const status = fs.lstatSync(raw(root, name), { bigint: true });
  yield [name, status];
  if (status.isDirectory())
    for (const child of fs.readdirSync(raw(root, name), 'latin1').sort())
      yield* walk(root, path.join(name, child));
}

/** Everything about a tree that is copied, with each file's first name to show its hard links. */
function describe(root) {
  const first = new Map();
  return [...walk(root)].map(([name, status]) => {
    if (!first.has(status.ino)) first.set(status.ino, name);
    const content = status.isFile()
      ? createHash('md5')
          .update(fs.readFileSync(raw(root, name)))
          .digest('hex')
      : '';
    const target = status.isSymbolicLink() ? fs.readlinkSync(raw(root, name), 'latin1') : '';
    return [
      name,
      status.mode.toString(8),
      status.mtimeNs / 1000n,
      content,
      target,
      first.get(status.ino),
    ].join(' ');
  });
}

const names = (root) => [...walk(root)].map(([name]) => name).slice(1);
const isFile = (file) => fs.lstatSync(file).isFile();

const EDITS = {
  write: (file, _, n) => fs.writeFileSync(file, 'x'.repeat(n)),
  // Only its ctime tells.
  forge: (file, _, n) => {
    if (!isFile(file)) return;
    fs.writeFileSync(file, String(n % 10));
    fs.utimesSync(file, 1000, 1000);
  },
  directory: (file) => fs.mkdirSync(file),
  remove: (file) => fs.rmSync(file, { recursive: true }),
  rename: (file, other) => fs.renameSync(other, file),
  link: (file, other) => isFile(other) && fs.linkSync(other, file),
  symlink: (file, _, n) => fs.symlinkSync(raw(`/nowhere/\xff${n}`), file),
  chmod: (file, _, n) =>
    fs.chmodSync(
      file,
      [0o700, 0o755, 0o1777, ...(process.getuid() === 0 ? [0o555, 0] : [])][n % 5] ?? 0o750,
    ),
  touch: (file, _, n) => fs.lutimesSync(file, n, n * 1e6 + 0.25),
};

const somePath = fc.array(fc.constantFrom('a', 'b', '\xff\n "*'), { minLength: 1, maxLength: 2 });
const edit = fc.tuple(
  fc.constantFrom(...Object.keys(EDITS), 'write', 'directory', 'link'),
  somePath,
  somePath,
  fc.nat(99),
);
const round = fc.tuple(fc.boolean(), fc.array(edit, { minLength: 4, maxLength: 12 }));

test('after any edits on either side, both have the same tree', async (t) => {
  const { pair } = openMirror(t);
  await fc.assert(
    fc.asyncProperty(fc.array(round, { minLength: 4, maxLength: 8 }), async (rounds) => {
      const { here, there, push, pull } = pair(folder(t));
      await push();
      for (const [inVolume, edits] of rounds) {
        const root = inVolume ? there : here;
        for (const [kind, file, other, n] of edits) {
          try {
            EDITS[kind](raw(root, ...file), raw(root, ...other), n);
          } catch (error) {
            if (!error.syscall) throw error;
          }
        }
        const expected = describe(root).join('\n');
        await (inVolume ? pull() : push());
        for (const found of [here, there].map((side) => describe(side).join('\n')))
          if (found !== expected) throw new Error(`expected\n${expected}\nfound\n${found}`);
      }
    }),
    {
      numRuns: Number(process.env.BAKEBOX_TEST_RUNS) || 40,
      seed: Number(process.env.BAKEBOX_TEST_SEED) || 1,
    },
  );
  t.pass();
});

test('content crosses once, however it is linked, touched or seen through other mounts', async (t) => {
  const { pair, traffic } = openMirror(t);
  const { here, there, push, pull } = pair(folder(t, { 'in/sent': randomBytes(1 << 20) }));
  await push();
  writeFiles(there, { 'in/made': randomBytes(1 << 20) });
  await pull();
  t.true(traffic.bytes > 2 << 20);
  traffic.bytes = 0;
  fs.linkSync(`${here}/in/made`, `${here}/staged`);
  fs.chmodSync(`${here}/in/made`, 0o444);
  await push();
  fs.linkSync(`${there}/in/sent`, `${there}/kept`);
  fs.utimesSync(`${there}/in/sent`, new Date(-5000), new Date(-5000));
  await Promise.all([pull(), pair(`${here}/in`).push(), push()]);
  t.deepEqual(describe(here), describe(there));
  t.is(fs.statSync(`${here}/kept`).mtimeMs, -5000);
  t.true(traffic.bytes < 10_000);
});

test('a hard link to what the other side no longer has arrives as a file', async (t) => {
  const { here, there, push, pull } = openMirror(t).pair(folder(t, { one: '1', two: '2' }));
  await push();
  fs.linkSync(`${here}/one`, `${here}/pushed`);
  fs.rmSync(`${there}/one`);
  await push();
  fs.linkSync(`${there}/two`, `${there}/pulled`);
  fs.rmSync(`${here}/two`);
  await pull();
  t.deepEqual(
    [`${there}/pushed`, `${here}/pulled`].map((file) => fs.readFileSync(file, 'utf8')),
    ['1', '2'],
  );
});

rootTest('a directory that is closed to its owner is no obstacle', async (t) => {
  const { here, there, push, pull } = openMirror(t).pair(
    folder(t, { 'closed/in/file': '', 'closed/in/old': '' }),
  );
  for (const name of ['closed/in', 'closed']) fs.chmodSync(`${here}/${name}`, 0);
  await push();
  fs.chmodSync(`${here}/closed/in/file`, 0o400);
  fs.rmSync(`${here}/closed/in/old`);
  await push();
  fs.linkSync(`${here}/closed/in/file`, `${here}/link`);
  await push();
  t.deepEqual(describe(there), describe(here));
  writeFiles(there, { link: 'changed' });
  await pull();
  t.deepEqual(describe(here), describe(there));
});

test('what is changed here while a task runs is never lost', async (t) => {
  const outside = folder(t);
  const { here, there, push, pull } = openMirror(t).pair(
    folder(t, { edited: '', 'gone/old': '', 'swapped/old': '' }),
  );
  await push();
  writeFiles(there, { edited: "the task's", 'swapped/new': '', made: '' });
  fs.rmSync(`${there}/gone`, { recursive: true });
  writeFiles(here, { edited: "the user's", 'gone/new': '' });
  fs.rmSync(`${here}/swapped`, { recursive: true });
  fs.symlinkSync(outside, `${here}/swapped`);
  await pull();
  await push();
  for (const side of [here, there]) {
    t.deepEqual(names(side), ['edited', 'gone', 'gone/new', 'made', 'swapped']);
    t.is(fs.readFileSync(`${side}/edited`, 'utf8'), "the user's");
  }
  t.deepEqual(names(outside), []);
});

test('covered and unread paths are neither sent nor deleted, and a mounted file keeps its identity', async (t) => {
  const { pair } = openMirror(t);
  const root = folder(t, { 'masked/secret': '', 'é.db-wal': '', éxdb: 'one' });
  const { there, push, pull } = pair(root, { inside: ['masked'], unread: [`${root}/é.db*`] });
  await push();
  t.deepEqual(fs.readdirSync(there, { recursive: true }).sort(), ['masked', 'éxdb']);
  await pull();
  t.is(names(root).length, 4);

  const mounted = fs.openSync(`${there}/éxdb`);
  writeFiles(root, { éxdb: 'two' });
  await pair(`${root}/éxdb`).push();
  t.is(fs.readFileSync(mounted, 'utf8'), 'two');
});

test("a socket of this machine is reached through the courier's", async (t) => {
  const { mirror, volume } = openMirror(t);
  const agent = path.join(folder(t), 'agent');
  const server = net
    .createServer((socket) => socket.once('data', (asked) => socket.end(`signed ${asked}`)))
    .listen(agent);
  t.teardown(() => server.close());
  const name = mirror.sockets.offer(agent);
  await mirror.exchange('push', []);
  const ask = (question) => {
    const client = net.connect(path.join(volume, 'sockets', name));
    client.write(question);
    return text(client);
  };
  t.deepEqual(await Promise.all([ask('a'), ask('b')]), ['signed a', 'signed b']);
});

test('a courier that fails or dies gives an error, and deletes nothing here', async (t) => {
  const [failing, dying] = [openMirror(t), openMirror(t)];
  const root = folder(t, { file: '' });
  await failing.mirror.exchange('push', []);
  fs.chmodSync(path.join(failing.volume, 'files'), 0o555);
  t.regex((await diagnosticFrom(t, failing.pair(root).push())).message, /Permission denied \(\//u);
  t.false(failing.mirror.alive);

  const { push, pull } = dying.pair(root);
  await push();
  dying.child.kill();
  t.is((await diagnosticFrom(t, pull())).code, 'copy-failed');
  t.deepEqual(names(root), ['file']);
});
