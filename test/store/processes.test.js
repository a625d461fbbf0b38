import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import test from 'ava';
import { OutputStore } from '../../dist/store/outputs.js';
import { SysrootWriter } from '../../dist/store/sysroot.js';
import { readTree, run, scriptArguments, workspace, writeTree } from './rig.js';

const SAVE = `
  const [cache, source, ...keys] = args;
  const outputs = await store.OutputStore.open(cache, (warning) => console.error(warning.message));
  for (const key of keys) await outputs.save(key, [source], { recipe: 'demo', task: 'do_install' });
  await outputs.close();`;

/** Script text that kills its own process at the given call of an `fs` function. */
const dieAt = (name, call) => `
  const { default: fs } = await import('node:fs');
  const real = fs.${name};
  let calls = 0;
  fs.${name} = (...all) => (++calls === ${call} ? process.kill(process.pid, 'SIGKILL') : real(...all));`;

async function open(t, cache) {
  const store = await OutputStore.open(cache, (warning) => t.fail(warning.message));
  t.teardown(() => store.close());
  return store;
}

test('several processes fill one new cache at once', async (t) => {
  const at = workspace(t);
  const source = writeTree(at('source'), { small: 'x', large: randomBytes(500_000) });
  const keys = ['a', 'b', 'c', 'd'].map((name) =>
    Array.from({ length: 10 }, (_, index) => `${name}${index}`),
  );
  const save = (own) =>
    run(process.execPath, scriptArguments('outputs', SAVE, at('cache'), source, ...own));
  const runs = await Promise.all(keys.map(save));
  t.is(runs.map(({ stderr }) => stderr).join(''), '');
  const store = await open(t, at('cache'));
  const found = await store.lookUp(keys.flat());
  t.is(found.size, 40);
  await store.restore(found.get('d9'), [at('target')]);
  t.deepEqual(readTree(at('target')), readTree(source));
});

test('a killed save leaves no entry, and its scraps go once they are old', async (t) => {
  const at = workspace(t);
  const source = writeTree(at('source'), { a: 'x' });
  const script = scriptArguments(
    'outputs',
    dieAt('renameSync', 4) + SAVE,
    at('cache'),
    source,
    'key',
  );
  await t.throwsAsync(run(process.execPath, script));
  t.is((await (await open(t, at('cache'))).lookUp(['key'])).size, 0);
  const incoming = at('cache/outputs/v1/objects/incoming');
  fs.utimesSync(`${incoming}/${fs.readdirSync(incoming)[0]}`, 1, 1);
  await open(t, at('cache'));
  t.deepEqual(fs.readdirSync(incoming), []);
});

for (const mode of ['exact', 'add']) {
  test(`a sysroot that was killed during '${mode}' recovers`, async (t) => {
    const at = workspace(t);
    const part = (name, files) => ({ name, key: '1', directory: writeTree(at(name), files) });
    const [a, b] = [part('a', { 'usr/a': 'a' }), part('b', { 'usr/b1': 'b', 'usr/b2': 'b' })];
    const target = at('sysroot');
    await new SysrootWriter().sync(target, [a], 'exact');
    const script = `${dieAt('linkSync', 2)} await new store.SysrootWriter().sync(args[0], JSON.parse(args[1]), args[2]);`;
    await t.throwsAsync(
      run(process.execPath, scriptArguments('sysroot', script, target, JSON.stringify([b]), mode)),
    );
    t.is(readTree(at('sysroot'))['usr/b1'], 'b');
    await new SysrootWriter().sync(target, [a], mode);
    t.deepEqual(readTree(at('sysroot')), { 'usr/a': 'a' });
  });
}

const UNSHARE = ['--mount', '--map-root-user'];
const canMount = spawnSync('unshare', [...UNSHARE, 'true']).status === 0;

(canMount ? test : test.skip)(
  'a full disk is reported as that, and nothing is lost once there is room',
  async (t) => {
    const at = workspace(t);
    fs.mkdirSync(at('disk'));
    const script = `
    const fs = await import('node:fs');
    const [disk, source] = args;
    const report = (error) => console.log(error.diagnostic.code);
    const outputs = await store.OutputStore.open(disk, console.log);
    const save = (key, directory) => outputs.save(key, [directory], { recipe: 'demo', task: 'do_install' });
    await save('empty', source + '/missing');
    try { fs.writeFileSync(disk + '/filler', Buffer.alloc(2 << 20)); } catch {}
    await save('large', source).catch(report);
    await save('also empty', source + '/missing').catch(report);
    fs.unlinkSync(disk + '/filler');
    await outputs.close();
    const reopened = await store.OutputStore.open(disk, console.log);
    console.log(...(await reopened.lookUp(['empty', 'large'])).keys());`;
    const node = scriptArguments(
      'outputs',
      script,
      at('disk'),
      writeTree(at('source'), { file: randomBytes(100_000) }),
    );
    const mount = ['sh', '-c', 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"', at('disk')];
    const { stdout } = await run('unshare', [...UNSHARE, ...mount, process.execPath, ...node]);
    t.is(stdout, 'disk-full\ndisk-full\nempty\n');
  },
);

(canMount ? test : test.skip)(
  'pruning works on a disk that is too full to open the database',
  async (t) => {
    const at = workspace(t);
    const outputs = await OutputStore.open(at('cache'), t.fail);
    for (const [key, size] of [
      ['small', 100],
      ['large', 1_500_000],
    ]) {
      await outputs.save(key, [writeTree(at(key), { file: randomBytes(size) })], {
        recipe: 'demo',
        task: 'do_install',
      });
    }
    await outputs.close();
    fs.mkdirSync(at('disk'));
    const script = `console.log(JSON.stringify(await store.pruneCache(args[0], { maxBytes: 1000 }, { warn: console.log })));`;
    const fill =
      'mount -t tmpfs -o size=2m tmpfs disk && cp -a cache/. disk && ! cat /dev/zero > disk/filler && exec "$@"';
    const node = [process.execPath, ...scriptArguments('upkeep/prune', script, at('disk'))];
    const { stdout } = await run('unshare', [...UNSHARE, 'sh', '-c', fill, 'sh', ...node], {
      cwd: at(),
    });
    t.like(JSON.parse(stdout), { evicted: 1, damaged: 0, kept: 1 });
  },
);
