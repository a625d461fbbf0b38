import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { sha256 } from '../../dist/common/hash.js';
import { Objects } from '../../dist/store/objects.js';
import { Records } from '../../dist/store/records.js';
import { pruneCache } from '../../dist/store/upkeep/prune.js';
import { cacheStats } from '../../dist/store/upkeep/stats.js';
import { verifyCache } from '../../dist/store/upkeep/verify.js';
import {
  describeTree,
  readTree,
  scriptArguments,
  workspace,
  writeAwkwardTree,
  writeTree,
} from './rig.js';
import { failureOf, machine } from './team-rig.js';

const DAY = 86_400_000;
const quietly = (t, more) => ({
  warn: ({ code, message }) => code === 'cache-busy' || t.fail(message),
  ...more,
});
const objectsOf = (home) => new Objects(home('cache/outputs/v1/objects'));

async function editRecord(home, name, change) {
  const records = await Records.open(home('cache/outputs/v1/records.sqlite'), {
    version: 1,
    warn: () => {},
  });
  const [record] = await records.getMany([sha256(name)]);
  records.set(sha256(name), { ...record, ...change });
  await records.close();
}

/** A cache of outputs from `{ name: [days since its last use, files] }`. */
async function cacheOf(t, outputs) {
  const { home, store, save } = await machine(t);
  for (const [name, [, files]] of Object.entries(outputs)) await save(name, files);
  await store.close();
  for (const [name, [days]] of Object.entries(outputs))
    await editRecord(home, name, { usedAt: Date.now() - days * DAY });
  return home;
}

test('pruning by size evicts the least recently used, and keeps what the others share', async (t) => {
  const [shared, bytes] = [randomBytes(100_000), () => randomBytes(50_000)];
  const home = await cacheOf(t, {
    huge: [0, { file: randomBytes(300_000) }],
    recent: [1, { shared }],
    middle: [2, { own: bytes() }],
    old: [3, { shared, own: bytes() }],
    restored: [4, { own: bytes() }],
  });
  const user = await machine(t, {}, { home });
  await user.restore('restored');
  await user.store.close();
  const before = objectsOf(home).sizes();
  const rehearsed = await pruneCache(
    home('cache'),
    { maxBytes: 210_000 },
    quietly(t, { dryRun: true }),
  );
  t.deepEqual(objectsOf(home).sizes(), before);
  t.deepEqual(await pruneCache(home('cache'), { maxBytes: 210_000 }, quietly(t)), rehearsed);
  t.like(rehearsed, { evicted: 2, damaged: 0, kept: 3 });
  t.like((await cacheStats(home('cache'), quietly(t))).outputs, {
    count: 3,
    storedBytes: rehearsed.keptBytes,
    evictedKeys: 2,
  });

  const { fate, restore, save } = await machine(t, {}, { home });
  t.deepEqual(await Promise.all(['huge', 'old', 'recent', 'never'].map(fate)), [
    'evicted',
    'evicted',
    undefined,
    undefined,
  ]);
  t.true(fs.readFileSync(`${await restore('recent')}/shared`).equals(shared));
  await save('old');
  t.is(await fate('old'), undefined);
});

test('pruning by age goes by the latest use under any key, and takes strays too', async (t) => {
  const home = await cacheOf(t, {
    old: [40, { file: 'old' }],
    twin: [40, { file: 'same' }],
    fresh: [1, { file: 'same' }],
  });
  const stray = await objectsOf(home).put(Buffer.from('left by a killed save'));
  t.like(await pruneCache(home('cache'), { maxAgeMs: 30 * DAY }, quietly(t)), {
    evicted: 1,
    kept: 1,
  });
  t.deepEqual([objectsOf(home).sizes().size, objectsOf(home).sizes().has(stray)], [3, false]);
  t.truthy(await (await machine(t, {}, { home })).find('twin'));
});

test('what is pruned after it was looked up is called evicted, and gets no alias', async (t) => {
  const home = await cacheOf(t, { a: [0, { file: 'a' }] });
  const { store, find, fate, save } = await machine(t, {}, { home });
  const record = await find('a');
  await pruneCache(home('cache'), { maxBytes: 0 }, quietly(t));
  store.alias(sha256('alias'), record);
  t.is(await failureOf(t, store.restore(record, [home('target')])), 'cache-evicted');
  t.deepEqual([await find('alias'), await fate('a')], [undefined, 'evicted']);
  const later = await save('a', { file: 'later' });
  t.is(await failureOf(t, store.restore(record, [home('target')])), 'cache-evicted');
  t.deepEqual(await find('a'), later);
});

test('pruning waits for a save in another process, and not for one that was killed', async (t) => {
  const home = await cacheOf(t, { a: [0, { file: 'a' }] });
  const script = `
    const local = await store.LocalCache.open(args[0], console.error);
    await local.gate.shared(async () => {
      console.log(await local.objects.put(Buffer.from('not recorded yet')));
      await new Promise((resolve) => process.stdin.on('end', resolve).resume());
    });`;
  const saver = spawn(process.execPath, scriptArguments('local-cache', script, home('cache')));
  t.teardown(() => saver.kill());
  const object = String(await once(saver.stdout, 'data')).trim();
  const seen = [];
  const warn = ({ code }) =>
    seen.push(code, objectsOf(home).sizes().has(object)) && saver.kill('SIGKILL');
  await pruneCache(home('cache'), {}, { warn });
  t.deepEqual([seen, objectsOf(home).sizes().has(object)], [['cache-busy', true], false]);
});

test('builds that save and restore beside a pruner get no dangling entry and no wrong bytes', async (t) => {
  const home = workspace(t);
  const builds = await Promise.all([0, 1].map(() => machine(t, {}, { home })));
  const shared = 'shared'.repeat(60_000);
  let building = true;
  const pruner = (async () => {
    let evicted = 0;
    while (building) {
      const pruned = await pruneCache(home('cache'), { maxBytes: 0 }, quietly(t));
      t.is(pruned.damaged, 0);
      evicted += pruned.evicted;
    }
    return evicted;
  })();
  await Promise.all(
    builds.map(async ({ store, save }, index) => {
      for (let round = 0; round < 8; round++) {
        const files = { shared, own: `${index} ${round}` };
        const record = await save(files.own, files);
        store.alias(sha256(`alias ${files.own}`), record);
        if (round % 2) await new Promise((resolve) => setTimeout(resolve, 150));
        await store.restore(record, [home(`target${index}`)]).then(
          () => t.deepEqual(readTree(home(`target${index}`)), files),
          (error) => t.is(error.diagnostic.code, 'cache-evicted'),
        );
      }
      await store.close();
    }),
  ).finally(() => (building = false));
  t.true(
    (await pruner) + (await pruneCache(home('cache'), { maxBytes: 0 }, quietly(t))).evicted >= 16,
  );
  t.deepEqual((await cacheStats(home('cache'), quietly(t))).outputs.damagedKeys, 0);
});

test('verifying names and drops each damaged entry, and no other', async (t) => {
  const large = randomBytes(40_000);
  const home = await cacheOf(t, {
    one: [0, { large }],
    two: [1, { again: large }],
    good: [2, { file: 'x' }],
    record: [3, {}],
  });
  t.like(await verifyCache(home('cache'), quietly(t)), { outputs: 4, damaged: [] });
  fs.writeFileSync(objectsOf(home).fileOf(sha256(large)), randomBytes(40_000));
  await editRecord(home, 'record', { digest: sha256('other') });
  for (const dryRun of [true, false]) {
    const { damaged } = await verifyCache(home('cache'), quietly(t, { dryRun }));
    t.deepEqual(
      damaged.map(({ keys }) => keys),
      ['record', 'one', 'two'].map((name) => [sha256(name)]),
    );
  }
  t.like(await verifyCache(home('cache'), quietly(t)), { outputs: 1, damaged: [] });
  t.is(await (await machine(t, {}, { home })).fate('two'), 'damaged');
});

test("a record that was given another output's digest is not used", async (t) => {
  const home = await cacheOf(t, { a: [0, { file: 'a' }], b: [0, { file: 'b' }] });
  const { find, fate, codes } = await machine(t, {}, { home });
  await editRecord(home, 'a', { digest: (await find('b')).digest });
  t.deepEqual(
    [await find('a'), await fate('a'), codes()],
    [undefined, 'damaged', ['cache-damaged']],
  );
});

test('a damaged database is set aside, a damaged lock is mended, and the cache works again', async (t) => {
  const home = await cacheOf(t, { a: [0, { file: 'a' }] });
  for (const name of ['records.sqlite', 'gate.lock'])
    fs.writeFileSync(home('cache/outputs/v1', name), randomBytes(5000));
  const { find, save, restore, codes } = await machine(t, {}, { home });
  t.is(await find('a'), undefined);
  await save('a');
  t.deepEqual([readTree(await restore('a')), codes()], [{ file: 'a' }, ['database-damaged']]);
  t.true(fs.existsSync(home('cache/outputs/v1/records.sqlite.damaged')));
});

test('stats account for every folder, and upkeep creates no cache', async (t) => {
  const home = await cacheOf(t, { a: [2, { file: 'four' }], same: [1, { file: 'four' }] });
  writeTree(home('cache'), {
    'downloads/git/pack': '12345',
    'journal/v1/record': 'xy',
    'journal/link': { link: '/' },
  });
  fs.linkSync(home('cache/downloads/git/pack'), home('cache/downloads/again'));
  const { parts, bytes, outputs } = await cacheStats(home('cache'), quietly(t));
  t.deepEqual(parts.slice(0, 2), [
    { name: 'downloads', bytes: 5, files: 1 },
    { name: 'journal', bytes: 3, files: 2 },
  ]);
  t.is(bytes, 8 + Object.values(readTree(home('cache/outputs'))).join('').length);
  t.like(outputs, { count: 1, keys: 2, restoredBytes: 4 });
  await pruneCache(home('cache'), { maxBytes: 0 }, quietly(t));
  t.deepEqual((await cacheStats(home('cache'), quietly(t))).parts.slice(0, 2), parts.slice(0, 2));

  t.is((await cacheStats(home('absent'), quietly(t))).bytes, 0);
  await Promise.all([
    pruneCache(home('absent'), {}, quietly(t)),
    verifyCache(home('absent'), quietly(t)),
  ]);
  t.false(fs.existsSync(home('absent')));
});

test('a cache that the first release wrote still restores, and outlives a prune', async (t) => {
  const home = workspace(t);
  fs.mkdirSync(home('cache'));
  // It holds the awkward tree under the key "released".
  execFileSync('tar', [
    '-xzf',
    fileURLToPath(new URL('released-cache.tar.gz', import.meta.url)),
    '-C',
    home('cache'),
  ]);
  t.like(await pruneCache(home('cache'), {}, quietly(t)), { kept: 1, freedBytes: 0 });
  const { find, save, restore, warnings } = await machine(t, {}, { home });
  process.umask(0o022);
  const source = writeAwkwardTree(home('awkward'));
  t.deepEqual(describeTree(await restore('released')), describeTree(source));
  t.deepEqual(
    [(await save('now', source)).digest, warnings],
    [(await find('released')).digest, []],
  );
});
