// Times a build of the example with nothing to do, beside `node -e 0`. Usage: node bench/no-op.mjs
// [RUNS]
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const cli = fileURLToPath(new URL('../bin/run.js', import.meta.url));
const cwd = fileURLToPath(new URL('../examples/sqlite', import.meta.url));
// Loading extra certificates slows every start of Node, which would flatter the ratio.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

function time(args) {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd,
    env,
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`node ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return performance.now() - start;
}

const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1];

time([cli, 'build']);
const pairs = Array.from({ length: Number(process.argv[2] ?? 30) }, () => [
  time(['-e', '0']),
  time([cli, 'build']),
]);
const [bare, build] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
console.log(
  `node -e 0: ${bare.toFixed(0)} ms; bakebox build: ${build.toFixed(0)} ms; ratio ${(build / bare).toFixed(2)}`,
);
console.log(`the first build with nothing to do: ${pairs[0][1].toFixed(0)} ms`);
