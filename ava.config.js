import { spawnSync } from 'node:child_process';
import { root } from './scripts/setup.mjs';
import { isBuilt } from './scripts/source-stamp.mjs';

// Tests import dist/, so it is brought up to date however ava is started.
if (!isBuilt(root)) {
  const build = spawnSync(process.execPath, ['scripts/build.mjs'], { cwd: root, stdio: 'inherit' });
  if (build.status !== 0) process.exit(1);
}

export default {
  files: ['test/**/*.test.js'],
  timeout: '10m',
  workerThreads: false,
};
