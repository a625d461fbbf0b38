// Saves and restores outputs with the output store and with tar and zstd. It fails if a restored
// tree differs from its source, or if a step takes more than twice tar's time or more than a fixed
// amount of memory. Usage: node bench/store.mjs [--files 100000] [--megabytes 2048] [--rounds 3]
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { sha256 } from '../dist/common/hash.js';
import { OutputStore } from '../dist/store/outputs.js';
import { Records } from '../dist/store/records.js';
import { removeTree } from '../dist/store/trees.js';

const MOST_RATIO = 2;
const MOST_MEBIBYTES = 256;
const STEP = fileURLToPath(new URL('store-step.mjs', import.meta.url));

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
  for (let start = 0; start < size; start += 256)
    noise.copy(data, start, start, Math.min(start + 128, size));
  return data;
}

function makeLargeFile(directory) {
  for (let count = 0; count < Number(values.megabytes); count++)
    fs.appendFileSync(`${directory}/image`, content(1 << 20));
}

function makeManyFiles(directory) {
  for (let index = 0; index < Number(values.files); index++) {
    const parent = path.join(directory, `d${Math.floor(index / 100)}`);
    if (index % 100 === 0) fs.mkdirSync(parent);
    fs.writeFileSync(path.join(parent, `file-${index}.h`), content(100 + ((index * 7919) % 8000)));
  }
}

async function milliseconds(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Each step starts with no dirty pages, so that it does not pay for the one before. */
function run(program, ...args) {
  execFileSync('sync', ['-f', root]);
  const start = performance.now();
  const output = execFileSync(program, args, { encoding: 'utf8' });
  return { seconds: (performance.now() - start) / 1000, output };
}

const storeStep = (...args) => JSON.parse(run(process.execPath, STEP, ...args).output);

function round(work) {
  const [archive, extracted, restored] = ['archive.tar.zst', 'extracted', 'restored'].map((name) =>
    path.join(work, name),
  );
  fs.mkdirSync(extracted, { recursive: true });
  const steps = {
    pack: run('tar', '--zstd', '-cf', archive, '-C', at('source'), '.'),
    save: storeStep('save', work, at('source')),
    extract: run('tar', '--zstd', '-xf', archive, '-C', extracted),
    restore: storeStep('restore', work, restored),
  };
  execFileSync('diff', ['-rq', at('source'), restored], { stdio: 'inherit' });
  return steps;
}

function report(name, rounds, ours, theirs) {
  const [mine, tar] = [ours, theirs].map((key) =>
    median(rounds.map((steps) => steps[key].seconds)),
  );
  const [stall, memory] = ['stall', 'mebibytes'].map((figure) =>
    Math.max(...rounds.map((steps) => steps[ours][figure])),
  );
  const met = mine / tar <= MOST_RATIO && memory <= MOST_MEBIBYTES;
  if (!met) process.exitCode = 1;
  console.log(
    `${name}, ${ours}: ${mine.toFixed(2)} s; tar with zstd ${tar.toFixed(2)} s; ratio ${(mine / tar).toFixed(2)};` +
      ` peak memory ${memory.toFixed(0)} MiB; longest stall of the event loop ${stall.toFixed(0)} ms: ${met ? 'met' : 'MISSED'}`,
  );
}

async function compare(name, make) {
  const work = fs.mkdtempSync(at('rounds-'));
  fs.mkdirSync(at('source'));
  make(at('source'));
  const rounds = [];
  for (let count = 0; count < Number(values.rounds); count++) {
    rounds.push(round(path.join(work, `${count}`)));
    // ext4 is slow to create files right after many were deleted, so small files stay until the
    // end.
    if (make === makeLargeFile) await removeTree(work);
  }
  report(name, rounds, 'save', 'pack');
  report(name, rounds, 'restore', 'extract');
  await removeTree(at('source'));
}

async function tinyOutputs() {
  const store = await OutputStore.open(at('tiny-cache'), console.warn);
  const [saves, restores] = [[], []];
  fs.mkdirSync(at('tiny/bin'), { recursive: true });
  for (let index = 0; index < 1000; index++) {
    fs.writeFileSync(at('tiny/bin/tool'), `version ${index}`);
    let record;
    saves.push(
      await milliseconds(
        async () => (record = await store.save(sha256(`${index}`), [at('tiny')], label)),
      ),
    );
    restores.push(await milliseconds(() => store.restore(record, [at(`tiny-${index}`)])));
  }
  await store.close();
  console.log(
    `one small file: save ${median(saves).toFixed(2)} ms; restore ${median(restores).toFixed(2)} ms`,
  );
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
  console.log(
    `10,000 records: write ${writing.toFixed(0)} ms; open and read ${reading.toFixed(0)} ms`,
  );
}

try {
  await tinyOutputs();
  await manyRecords();
  if (Number(values.megabytes)) await compare(`one file of ${values.megabytes} MiB`, makeLargeFile);
  if (Number(values.files)) await compare(`${values.files} files`, makeManyFiles);
} finally {
  await removeTree(root);
}
