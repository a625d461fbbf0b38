// Saves and restores outputs with the output store and with tar and zstd.
// Usage: node bench/store.mjs [--files 100000] [--megabytes 2048] [--rounds 3]
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { parseArgs } from 'node:util';
import { sha256 } from '../dist/common/hash.js';
import { OutputStore } from '../dist/store/outputs.js';
import { Records } from '../dist/store/records.js';
import { removeTree } from '../dist/store/trees.js';

const { values } = parseArgs({
  options: {
    files: { type: 'string', default: '100000' },
    megabytes: { type: 'string', default: '2048' },
    rounds: { type: 'string', default: '3' },
  },
});
const root = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-bench-'));
const at = (...names) => path.join(root, ...names);
const label = { recipe: 'bench', task: 'do_install' };
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** Distinct bytes that zstd shrinks to about half, as it does programs. */
function content(size) {
  const data = Buffer.alloc(size);
  const noise = randomBytes(size);
  for (let start = 0; start < size; start += 256) noise.copy(data, start, start, Math.min(start + 128, size));
  return data;
}

function makeLargeFile(directory) {
  for (let count = 0; count < Number(values.megabytes); count++) fs.appendFileSync(`${directory}/image`, content(1 << 20));
}

function makeManyFiles(directory) {
  for (let index = 0; index < Number(values.files); index++) {
    const parent = path.join(directory, `d${Math.floor(index / 100)}`);
    if (index % 100 === 0) fs.mkdirSync(parent);
    fs.writeFileSync(path.join(parent, `file-${index}.h`), content(100 + (index * 7919) % 8000));
  }
}

async function milliseconds(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Each step starts with no dirty pages, so that it does not pay for the one before. */
async function step(work) {
  execFileSync('sync', ['-f', root]);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const seconds = await milliseconds(work) / 1000;
  delay.disable();
  return { seconds, stall: delay.max / 1e6 };
}

async function compare(name, make) {
  fs.mkdirSync(at('source'));
  make(at('source'));
  const rounds = [];
  for (let round = 0; round < Number(values.rounds); round++) {
    const work = at(`round-${round}`);
    const store = await OutputStore.open(work, console.warn);
    const archive = path.join(work, 'archive.tar.zst');
    fs.mkdirSync(path.join(work, 'extracted'));
    let record;
    rounds.push({
      pack: await step(() => execFileSync('tar', ['--zstd', '-cf', archive, '-C', at('source'), '.'])),
      save: await step(async () => (record = await store.save(sha256(name), [at('source')], label))),
      extract: await step(() => execFileSync('tar', ['--zstd', '-xf', archive, '-C', path.join(work, 'extracted')])),
      restore: await step(() => store.restore(record, [path.join(work, 'restored')])),
    });
    await store.close();
    // ext4 is slow to create files right after many were deleted, so small files stay until the end.
    if (make === makeLargeFile) await removeTree(work);
  }
  for (const [ours, theirs] of [['save', 'pack'], ['restore', 'extract']]) {
    const [mine, tar] = [ours, theirs].map((key) => median(rounds.map((round) => round[key].seconds)));
    const stall = median(rounds.map((round) => round[ours].stall));
    console.log(`${name}, ${ours}: ${mine.toFixed(2)} s; tar with zstd ${tar.toFixed(2)} s; ratio ${(mine / tar).toFixed(2)};`
      + ` longest stall of the event loop ${stall.toFixed(0)} ms`);
  }
  await removeTree(at('source'));
}

async function tinyOutputs() {
  const store = await OutputStore.open(at('tiny-cache'), console.warn);
  const [saves, restores] = [[], []];
  fs.mkdirSync(at('tiny/bin'), { recursive: true });
  for (let index = 0; index < 1000; index++) {
    fs.writeFileSync(at('tiny/bin/tool'), `version ${index}`);
    let record;
    saves.push(await milliseconds(async () => (record = await store.save(sha256(`${index}`), [at('tiny')], label))));
    restores.push(await milliseconds(() => store.restore(record, [at(`tiny-${index}`)])));
  }
  await store.close();
  console.log(`one small file: save ${median(saves).toFixed(2)} ms; restore ${median(restores).toFixed(2)} ms`);
}

async function manyRecords() {
  const keys = Array.from({ length: 10_000 }, (_, index) => sha256(`${index}`));
  const open = () => Records.open(at('records.sqlite'), { version: 1, warn: console.warn });
  const writer = await open();
  const writing = await milliseconds(() => {
    for (const key of keys) writer.set(key, { signature: key, seconds: 1.5 });
    return writer.close();
  });
  const reading = await milliseconds(async () => {
    const reader = await open();
    await reader.getMany(keys);
    await reader.close();
  });
  console.log(`10,000 records: write ${writing.toFixed(0)} ms; open and read ${reading.toFixed(0)} ms`);
}

try {
  await tinyOutputs();
  await manyRecords();
  if (Number(values.megabytes)) await compare(`one file of ${values.megabytes} MiB`, makeLargeFile);
  if (Number(values.files)) await compare(`${values.files} files`, makeManyFiles);
  console.log(`peak memory: ${Math.round(process.resourceUsage().maxRSS / 1024)} MiB`);
} finally {
  await removeTree(root);
}
