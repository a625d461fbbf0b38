// Where the tests run as root, this file's process becomes a user who is in no password file, and
// repeats the contract.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import { PACKAGE_ROOT } from '../../dist/common/paths.js';
import { engineEnv, executors } from '../support/engine.js';
import { defineContract } from './contract.js';

const [UID, GID] = [23456, 23457];

/** The checkout may lie where only root can go. */
function readableCopy() {
  const copy = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-copy-'));
  fs.chmodSync(copy, 0o755);
  const parts = [
    'package.json',
    'dist/common',
    'dist/container',
    'images',
    'schemas',
    'src/container',
  ];
  execFileSync('cp', ['-r', '--no-preserve=mode', '--parents', ...parts, copy], {
    cwd: PACKAGE_ROOT,
  });
  const modules = fs.realpathSync(path.join(PACKAGE_ROOT, 'node_modules'));
  if (spawnSync('cp', ['-al', modules, copy]).status !== 0)
    execFileSync('cp', ['-a', modules, copy]);
  execFileSync('find', [copy, '-type', 'd', '-exec', 'chown', String(UID), '{}', '+']);
  return copy;
}

if (process.getuid() === 0) {
  const copy = readableCopy();
  const { openExecutor } = await import(path.join(copy, 'dist/container/select.js'));
  const socket = engineEnv.DOCKER_HOST?.match(/^unix:\/\/(.*)/u)?.[1];
  process.setgroups(socket ? [fs.statSync(socket).gid] : []);
  process.setgid(GID);
  process.setuid(UID);
  test.after.always(() => fs.rmSync(copy, { recursive: true }));
  for (const executor of executors)
    defineContract(executor, { suffix: ', not as root', open: openExecutor });
}

test('the contract has run as a user other than root', (t) => t.not(process.getuid(), 0));
