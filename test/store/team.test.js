import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import test from 'ava';
import { sha256 } from '../../dist/common/hash.js';
import { encode } from '../../dist/store/manifest.js';
import { Objects } from '../../dist/store/objects.js';
import { TreeExchange } from '../../dist/store/team/exchange.js';
import { encodeRecord } from '../../dist/store/team/shared-record.js';
import { verifyTeamCache } from '../../dist/store/upkeep/verify-team.js';
import { programTest } from '../support/engine.js';
import { describeTree, readTree, workspace, writeAwkwardTree, writeTree } from './rig.js';
import { startMock, startNginx, startRedis } from './servers.js';
import { LABEL, WRITE, failureOf, machine, published, shelfPath } from './team-rig.js';

function directory(t) {
  const root = workspace(t)('team');
  return { root, env: () => ({ BAKEBOX_TEAM_CACHE: root }) };
}

async function withRedis(t) {
  const [{ root, env }, redis] = [directory(t), await startRedis(t)];
  return { root, redis, env: () => ({ ...env(), ...redis.env }) };
}

const redisTest = programTest('redis-server', 'redis-cli');
const places = [
  ['a directory', test, directory],
  ['nginx', programTest('nginx', 'openssl'), startNginx],
  ['Redis', redisTest, withRedis],
];

const damages = [
  (file) => fs.unlinkSync(file),
  (file) => fs.truncateSync(file, 1),
  (file) => fs.writeFileSync(file, fs.readFileSync(file).fill(1, 0, 1)),
];

for (const [name, placeTest, start] of places) {
  placeTest(
    `through ${name}, a tree and its alias arrive whole, and a reader writes nothing`,
    async (t) => {
      const { root, env } = await start(t);
      const writer = await machine(t, { ...env('write'), ...WRITE });
      const source = writeAwkwardTree(
        writeTree(writer.home('tree'), { chunks: randomBytes(300_000) }),
      );
      const record = await writer.save('a', source);
      writer.store.alias(sha256('alias'), record);
      t.deepEqual(await writer.store.uploaded(), []);
      const shared = readTree(root);

      const reader = await machine(t, env('read'));
      t.like(await reader.find('alias'), {
        ...LABEL,
        digest: record.digest,
        size: record.size,
        fromTeam: true,
      });
      t.is(await reader.find('other'), undefined);
      t.deepEqual(describeTree(await reader.restore('alias')), describeTree(source));
      t.is((await reader.find('alias')).fromTeam, undefined);
      await reader.save('own');
      await reader.store.close();
      t.deepEqual([readTree(root), writer.warnings, reader.warnings], [shared, [], []]);
    },
  );

  placeTest(
    `in ${name}, damaged objects are noticed, and a writable build repairs them all`,
    async (t) => {
      const { root, env } = await start(t);
      const files = { small: 'x', large: 'abc'.repeat(20_000) };
      await published(t, env('write'), { a: files });
      const intact = readTree(`${root}/v1/objects`);
      for (const damage of damages) {
        for (const object of Object.keys(intact)) damage(`${root}/v1/objects/${object}`);
        const build = await machine(t, { ...env('write'), ...WRITE });
        t.is(await failureOf(t, build.restore('a')), 'cache-damaged');
        t.deepEqual([await build.find('a'), await build.fate('a')], [undefined, 'damaged']);
        await build.save('a', files);
        t.deepEqual([await build.store.uploaded(), await build.fate('a')], [[], undefined]);
        t.deepEqual(readTree(`${root}/v1/objects`), intact);
      }
    },
  );
}

test('an altered object of any kind is refused, and leaves nothing in the directory', async (t) => {
  const { root, env } = directory(t);
  await published(t, env(), { a: { small: 'x', large: 'abc'.repeat(20_000) } });
  const objects = Object.entries(readTree(`${root}/v1/objects`));
  t.is(objects.length, 4);
  for (const [object, content] of objects) {
    damages[2](`${root}/v1/objects/${object}`);
    const reader = await machine(t, env());
    t.is(await failureOf(t, reader.restore('a')), 'cache-damaged');
    t.deepEqual(fs.readdirSync(reader.home('target')), []);
    fs.writeFileSync(`${root}/v1/objects/${object}`, content, 'latin1');
  }
});

test('a record that is truncated, altered or copied under another key is refused, and replaced', async (t) => {
  const { root, env } = directory(t);
  const [a, b] = await published(t, env(), { a: { file: 'a' }, b: { file: 'b' } });
  const [file, other] = [a, b].map(({ key }) => shelfPath(root, 'records', key));
  const [text, foreign] = [file, other].map((each) => fs.readFileSync(each, 'utf8'));
  for (const bad of [
    '',
    text.slice(0, -9),
    'null',
    text.replace(a.digest, b.digest),
    foreign,
    foreign.replace(b.key, a.key),
  ]) {
    fs.writeFileSync(file, bad);
    const build = await machine(t, { ...env(), ...WRITE });
    t.deepEqual(
      [await build.find('a'), await build.find('a'), await build.fate('a')],
      [undefined, undefined, 'damaged'],
    );
    await build.save('a');
    await build.store.close();
    t.deepEqual([build.codes(), fs.readFileSync(file, 'utf8')], [['cache-damaged'], text]);
  }
});

test('an entry from the team cache reaches nothing outside its directory', async (t) => {
  const { root, env } = directory(t);
  const [record] = await published(t, env(), { a: { file: 'a' } });
  const reader = await machine(t, env());
  const outside = writeTree(reader.home('outside'), { file: 'mine' });
  const objects = new Objects(`${root}/v1/objects`);
  for (const page of [
    { pack: null, entries: [['packed', '0/../outside/new', 0o644, 0, 0]] },
    {
      pack: null,
      entries: [
        ['symlink', '0/link', outside],
        ['packed', '0/link/new', 0o644, 0, 0],
      ],
    },
    { pack: '../../../../../outside/file', entries: [] },
  ]) {
    const digest = await objects.put(
      encode({ version: 1, directories: 1, pages: [await objects.put(encode(page))] }),
    );
    fs.writeFileSync(shelfPath(root, 'records', record.key), encodeRecord({ ...record, digest }));
    t.is(await failureOf(t, reader.restore('a')), 'cache-damaged');
    t.deepEqual(readTree(outside), { file: 'mine' });
  }
});

test('only what is restored is downloaded, and no object travels twice', async (t) => {
  const { env, requests } = await startMock(t);
  const large = randomBytes(40_000);
  await published(t, env, { a: { large }, unneeded: { file: 'x' } });
  await published(t, env, { b: { 'same/content': large } });
  const reader = await machine(t, env);
  t.is((await reader.store.lookUp(['a', 'b', 'unneeded'].map(sha256))).size, 3);
  const downloads = () => requests.filter((request) => request.startsWith('GET /v1/objects/'));
  t.deepEqual(downloads(), []);
  await reader.restore('a');
  await reader.restore('b');
  t.is(downloads().length, 5);
  const chunk = shelfPath('', 'objects', sha256(large));
  const transfers = requests.filter(
    (request) => request.endsWith(chunk) && !request.startsWith('HEAD'),
  );
  t.deepEqual(transfers, [`PUT ${chunk}`, `GET ${chunk}`]);
});

test('look-ups over HTTP are under way together', async (t) => {
  const mock = await startMock(t);
  const keys = Array.from({ length: 20 }, (_, index) => sha256(`${index}`));
  const waiting = [];
  mock.intercept = () =>
    new Promise(
      (resolve) => waiting.push(resolve) === keys.length && waiting.forEach((each) => each()),
    );
  const reader = await machine(t, mock.env);
  await reader.store.lookUp(keys);
  t.deepEqual([mock.requests.length, reader.warnings], [keys.length, []]);
});

redisTest('Redis holds the records, and answers a batch in one request', async (t) => {
  const { root, env, redis } = await withRedis(t);
  const [{ key, digest }] = await published(t, env(), { a: { file: 'a' } });
  t.deepEqual(fs.readdirSync(`${root}/v1`), ['objects']);
  t.is(JSON.parse(redis.command('GET', `bakebox:v1:${key}`)).digest, digest);
  redis.command('COPY', `bakebox:v1:${key}`, `bakebox:v1:${sha256('7')}`);
  const reader = await machine(t, env());
  const found = await reader.store.lookUp([
    ...Array.from({ length: 500 }, (_, index) => sha256(`${index}`)),
    key,
  ]);
  t.deepEqual([[...found.keys()], reader.codes()], [[key], ['cache-damaged']]);
  t.regex(redis.command('INFO', 'commandstats'), /cmdstat_mget:calls=1,/);

  redis.command('CLIENT', 'KILL', 'TYPE', 'normal');
  t.truthy(await reader.find('a'), 'a connection that was closed is made again');
  const stranger = await machine(t, { ...env(), BAKEBOX_TEAM_CACHE_RECORDS_PASSWORD: 'wrong' });
  t.is(await stranger.find('a'), undefined);
  t.regex(
    stranger.warnings.map(({ message }) => message).join('\n'),
    /^cannot use the team cache .*WRONGPASS.*$/,
  );
});

test('a writable build publishes what was only in its local cache, with its alias', async (t) => {
  const { env, requests } = await startMock(t);
  const alone = await machine(t);
  alone.store.alias(sha256('alias'), await alone.save('current'));
  await alone.save('restored');
  await alone.save('unrelated');
  await alone.store.close();
  const publish = async () => {
    const writer = await machine(t, { ...env, ...WRITE }, alone);
    await writer.restore('restored');
    await writer.store.publish([sha256('current'), sha256('absent')]);
    await writer.store.close();
    return requests
      .splice(0)
      .filter((request) => request.startsWith('PUT /v1/records'))
      .sort();
  };
  const upload = (name) => `PUT ${shelfPath('', 'records', sha256(name))}`;
  t.deepEqual(await publish(), ['current', 'alias', 'restored'].map(upload).sort());
  t.deepEqual(await publish(), []);
  t.deepEqual(readTree(await (await machine(t, env)).restore('alias')), { file: 'current' });
});

test('a damaged local entry is not published', async (t) => {
  const { root, env } = directory(t);
  const alone = await machine(t);
  const { key } = await alone.save('a');
  await alone.store.close();
  damages[2](new Objects(alone.home('cache/outputs/v1/objects')).fileOf(sha256('a')));
  const writer = await machine(t, { ...env(), ...WRITE }, alone);
  await writer.store.publish([key]);
  t.deepEqual(
    [await writer.store.uploaded(), writer.codes(), await writer.fate('a')],
    [[key], ['team-cache-upload'], 'damaged'],
  );
  t.false(fs.existsSync(`${root}/v1/records`));
});

test('verifying the team cache finds damage that a warm writer would not, and repairs it', async (t) => {
  const { root, env } = directory(t);
  const writer = await machine(t, { ...env(), ...WRITE });
  const [, { key }] = [await writer.save('a'), await writer.save('b'), await writer.save('c')];
  await writer.store.close();
  const intact = readTree(root);
  damages[2](shelfPath(root, 'objects', sha256('a')));
  damages[1](shelfPath(root, 'records', key));
  const verify = async (writable) => {
    const { damaged, repaired } = await verifyTeamCache(
      writer.home('cache'),
      { ...writer.team, writable },
      { warn: t.fail },
    );
    return [damaged.flatMap(({ keys }) => keys), repaired];
  };
  t.deepEqual(await verify(false), [[key, sha256('a')], 0]);
  t.deepEqual(await verify(true), [[key, sha256('a')], 2]);
  t.deepEqual([await verify(false), readTree(root)], [[[], 0], intact]);
});

test('trees are exchanged by digest, and a failure is thrown and not remembered', async (t) => {
  const mock = await startMock(t);
  const { team, home } = await machine(t, { ...mock.env, ...WRITE });
  const [here, there] = await Promise.all(
    ['here', 'there'].map((name) => TreeExchange.open(home(name), team, t.fail)),
  );
  t.teardown(() => Promise.all([here.close(), there.close()]));
  const { digest } = await here.pack([writeAwkwardTree(home('source'))]);
  t.is(await failureOf(t, there.restore(digest, [home('target')])), 'cache-damaged');
  mock.intercept = (_, response) => response.writeHead(403).end();
  t.is(await failureOf(t, here.upload(digest)), 'team-cache-unavailable');
  mock.intercept = () => false;
  await here.upload(digest);
  await there.restore(digest, [home('target')]);
  t.deepEqual(describeTree(home('target')), describeTree(home('source')));
});
