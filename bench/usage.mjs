// The time that a command takes, and the peak memory of all the processes that serve it,
// containers' included. Usage, in a build directory: node bench/usage.mjs COMMAND ARGS... A process
// counts if it started later than this one and works in or below the current directory. Memory is
// the sum of their proportional set sizes, so pages that forks share count once.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';

const SAMPLE_MS = 250;
const processes = () => fs.readdirSync('/proc').filter((name) => /^\d+$/.test(name));
const earlier = new Set(processes());
const here = `${process.cwd()}/`;

function kilobytes(id) {
  try {
    if (earlier.has(id) || !`${fs.readlinkSync(`/proc/${id}/cwd`)}/`.includes(here)) return 0;
    return Number(/^Pss:\s+(\d+)/m.exec(fs.readFileSync(`/proc/${id}/smaps_rollup`, 'latin1'))[1]);
  } catch {
    return 0; // It has ended, or is another user's.
  }
}

const [command, ...args] = process.argv.slice(2);
if (!command) {
  console.error('usage: node bench/usage.mjs COMMAND ARGS...');
  process.exit(2);
}
let peak = 0;
const sampler = setInterval(
  () =>
    (peak = Math.max(
      peak,
      processes().reduce((sum, id) => sum + kilobytes(id), 0),
    )),
  SAMPLE_MS,
);
const startedAt = performance.now();
const [status] = await once(
  spawn(command, args, { stdio: ['ignore', 'ignore', 'inherit'] }),
  'exit',
);
clearInterval(sampler);
console.log(
  `${((performance.now() - startedAt) / 1000).toFixed(2)} s, ${Math.round(peak / 1024)} MiB at the peak`,
);
process.exitCode = status ?? 1;
