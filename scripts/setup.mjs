// Takes a fresh clone to a working one. Uses only what comes with Node, since it runs before
// anything is installed. As a program it runs the steps that it is given by name.
import { spawn, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { isBuilt } from './source-stamp.mjs';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** A step has failed, and the reason is on the screen. */
class StepFailure extends Error {}

/** Runs a program on this terminal, and fails if it does. */
export async function run(program, args, { cwd = root, env = {}, remedy } = {}) {
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: 'inherit' });
  const code = await new Promise((resolve) =>
    child.on('close', resolve).on('error', (error) => {
      console.error(`cannot run ${program}: ${error.message}`);
    }),
  );
  if (code === 0) return;
  if (remedy) console.error(`hint: ${remedy}`);
  process.exitCode = code > 0 ? code : 1;
  throw new StepFailure();
}

/** Runs a script's steps, ending without a stack trace when one fails. */
export async function main(steps) {
  try {
    await steps();
  } catch (error) {
    if (!(error instanceof StepFailure)) throw error;
  }
}

function isInstalled() {
  const packagesIn = (file) => JSON.parse(fs.readFileSync(path.join(root, file), 'utf8')).packages;
  if (!fs.existsSync(path.join(root, 'node_modules/.package-lock.json'))) return false;
  const installed = packagesIn('node_modules/.package-lock.json');
  return Object.entries(packagesIn('package-lock.json')).every(
    ([location, { version, optional }]) =>
      location === '' ||
      optional ||
      (installed[location]?.version === version && fs.existsSync(path.join(root, location))),
  );
}

/** Installs the packages, leaving the slow compile to `compileSqlite`, and builds dist/. */
export async function installAndBuild() {
  if (!isInstalled())
    await run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
  if (!isBuilt(root)) await run(process.execPath, ['scripts/build.mjs']);
}

export async function compileSqlite() {
  const load = ['-e', 'require("sqlite3")'];
  if (spawnSync(process.execPath, load, { cwd: root }).status === 0) return;
  console.error(
    'Setting up sqlite3. Where no binary can be downloaded it is compiled, which takes a few minutes.',
  );
  // With Node's own headers at hand, node-gyp has nothing to download.
  const prefix = path.resolve(fs.realpathSync(process.execPath), '../..');
  const hasHeaders =
    fs.existsSync(path.join(prefix, 'include/node/node.h')) && !process.env.npm_config_nodedir;
  await run('npm', ['rebuild', 'sqlite3'], {
    env: { JOBS: 'max', ...(hasHeaders && { npm_config_nodedir: prefix }) },
    remedy:
      'Compiling sqlite3 needs g++, make and python3. On Debian: sudo apt-get install g++ make python3',
  });
  await run(process.execPath, load, {
    remedy: "Let npm run sqlite3's install script: check its ignore-scripts setting.",
  });
}

/** Tests stay away from public registries wherever the image can be made from Debian's packages. */
export async function testEnvironment() {
  const { findProgram } = await import('../dist/container/find-program.js');
  const base =
    process.env.BAKEBOX_BASE_IMAGE || (findProgram('mmdebstrap', process.env.PATH ?? '') && 'none');
  return base ? { BAKEBOX_BASE_IMAGE: base } : {};
}

/** Builds the default image once, so that no test has to wait for it. Needs sqlite3. */
export async function buildTestImage() {
  const { cacheDirectory } = await import('../dist/common/paths.js');
  const { diagnosticOf, formatDiagnostic } = await import('../dist/common/diagnostic.js');
  const { LockFile } = await import('../dist/container/lock-file.js');
  const { buildImages } = await import('../dist/container/manage-images.js');
  const env = { ...process.env, ...(await testEnvironment()) };
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-setup-'));
  const interruption = new AbortController();
  const interrupt = () => interruption.abort();
  let shownAt = 0;
  const emit = ({ text }) => {
    if (!text || Date.now() - shownAt < 5000) return;
    shownAt = Date.now();
    console.error(`image default: ${text}`);
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  try {
    const lock = await LockFile.open(path.join(scratch, 'bakebox.lock'));
    await buildImages(['default'], {
      env,
      cacheDir: cacheDirectory(env),
      lock,
      emit,
      signal: interruption.signal,
    });
  } catch (error) {
    const diagnostic = diagnosticOf(error);
    if (diagnostic.code === 'no-engine')
      return console.error(`${diagnostic.message}, so the tests that need one cannot run.`);
    console.error(formatDiagnostic(diagnostic));
    process.exitCode = 1;
    throw new StepFailure();
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

if (fs.realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) {
  const steps = { packages: installAndBuild, sqlite: compileSqlite, image: buildTestImage };
  const names = process.argv.length > 2 ? process.argv.slice(2) : ['packages', 'sqlite'];
  if (names.every((name) => Object.hasOwn(steps, name))) {
    await main(async () => {
      for (const name of names) await steps[name]();
    });
  } else {
    console.error(`usage: setup.mjs [${Object.keys(steps).join('|')}]...`);
    process.exitCode = 2;
  }
}
