// Times repeated commands with and without the memory-resident server.
// Usage, in a project that has been built: node bench/server.mjs BITBAKE-ARGS...
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../bin/run.js', import.meta.url));
const ROUNDS = 7;
const args = process.argv.slice(2);

function timed(env, ...words) {
  const startedAt = performance.now();
  execFileSync(process.execPath, [CLI, 'bitbake', ...words], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  return performance.now() - startedAt;
}

// A socket of its own keeps the other runs from finding the server, so that the two can take turns.
const served = { BBSERVER: `${process.env.TMPDIR ?? '/tmp'}/bakebox-bench-${process.pid}.sock` };
const times = { alone: [], served: [] };
try {
  for (let round = 0; round <= ROUNDS; round += 1) {
    times.alone.push(timed({}, ...args));
    times.served.push(timed(served, ...args));
  }
} finally {
  timed(served, '-m');
}
for (const [name, [, ...warm]] of Object.entries(times))
  console.log(
    `${name}: ${warm.sort((a, b) => a - b)[ROUNDS >> 1].toFixed(0)} ms (median of ${ROUNDS})`,
  );
