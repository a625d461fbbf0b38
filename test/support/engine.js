// Stand-ins for ava's `test` that skip, saying why, when this machine lacks what the test needs.
// With BAKEBOX_TEST_REQUIRE_ALL=1 they fail instead.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { findProgram } from '../../dist/container/find-program.js';
import { LockFile } from '../../dist/container/lock-file.js';
import { openExecutor } from '../../dist/container/select.js';

if (process.env.BAKEBOX_TEST_UNIT)
  throw new Error('a *.unit.test.js file cannot import support/engine.js or support/rig.js');

async function probeSandbox() {
  const cacheDir = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-probe-'));
  try {
    const lock = await LockFile.open(path.join(cacheDir, 'bakebox.lock'));
    const executor = await openExecutor({
      choice: 'sandbox',
      env: {},
      cacheDir,
      lock,
      emit: () => {},
    });
    const image = await executor.resolveImage('default');
    await executor.start({ image, mounts: [], network: false, command: ['true'] });
    await executor.close();
    return true;
  } catch (error) {
    // Any other failure is for the tests to show.
    return error.diagnostic?.code !== 'sandbox-unavailable';
  } finally {
    fs.rmSync(cacheDir, { recursive: true, force: true });
  }
}

const [engine, sandboxWorks] = await Promise.all([
  connectEngine(process.env).catch(() => undefined),
  probeSandbox(),
]);

export const hasDocker = engine !== undefined;
export const hasSandbox = sandboxWorks;

/**
 * What a Bakebox under test needs in its environment to find this engine, and to stay away from
 * public registries.
 */
export const engineEnv = {
  ...(engine && { DOCKER_HOST: engine.endpoint.url }),
  BAKEBOX_BASE_IMAGE: process.env.BAKEBOX_BASE_IMAGE || 'none',
};

/** The path of a program on this machine, or undefined. */
export const hostProgram = (name) => findProgram(name, `${process.env.PATH}:/usr/sbin:/sbin`);

function testLacking(lacks) {
  const declare =
    (run) =>
    (title, ...rest) => {
      if (lacks.length === 0) return run(title, ...rest);
      const reason = `needs ${lacks.join(' and ')}`;
      if (process.env.BAKEBOX_TEST_REQUIRE_ALL === '1')
        return run(title, (t) => t.fail(`${reason}, and no test may be skipped`));
      return run.skip(`${title} (${reason})`, () => {});
    };
  const needing = (isPresent, what) => testLacking(isPresent ? lacks : [...lacks, what]);
  const withPrograms = (...names) =>
    testLacking([...lacks, ...names.filter((name) => !hostProgram(name))]);
  return Object.assign(declare(test), { serial: declare(test.serial), needing, withPrograms });
}

/**
 * Each of these is called like `test` or `test.serial`, and can be narrowed:
 * `dockerTest.withPrograms('nginx').needing(process.getuid() === 0, 'root')('title', …)`.
 */
export const { needing: testNeeding, withPrograms: programTest } = testLacking([]);
export const dockerTest = testNeeding(hasDocker, 'a Docker engine');
export const sandboxTest = testNeeding(hasSandbox, 'Linux user namespaces');
/** For a test that runs with whichever executor `auto` picks. */
export const executorTest = testNeeding(
  hasDocker || hasSandbox,
  'a Docker engine or Linux user namespaces',
);
/** For a test that runs once with each executor. */
export const executors = [
  { kind: 'docker', test: dockerTest },
  { kind: 'sandbox', test: sandboxTest },
];
