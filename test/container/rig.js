import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { LockFile } from '../../dist/container/lock-file.js';
import { openExecutor } from '../../dist/container/select.js';
import { engineEnv } from '../support/engine.js';

export const bind = (source, target, writable = false) => ({
  kind: 'bind',
  source,
  target,
  writable,
});
export const mask = (target) => ({ kind: 'mask', target });

export function writeFiles(directory, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(directory, name)), { recursive: true });
    fs.writeFileSync(path.join(directory, name), content);
  }
  return directory;
}

/** A folder with these files, which goes when the test ends. */
export function folder(t, files = {}) {
  const directory = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-test-')));
  t.teardown(() => fs.rmSync(directory, { recursive: true, force: true }));
  return writeFiles(directory, files);
}

export async function diagnosticFrom(t, promise) {
  const error = await t.throwsAsync(promise);
  if (!error.diagnostic) throw error;
  return error.diagnostic;
}

/** Waits for something that another process does. Ava's own time limit ends a wait in vain. */
export async function until(condition) {
  while (!(await condition())) await setTimeout(50);
}

/** Whether any process holds the FIFO open for reading. */
export function hasReader(fifo) {
  try {
    fs.closeSync(fs.openSync(fifo, fs.constants.O_WRONLY | fs.constants.O_NONBLOCK));
    return true;
  } catch (error) {
    if (error.code === 'ENXIO') return false;
    throw error;
  }
}

export function makeFifo(directory) {
  execFileSync('mkfifo', [path.join(directory, 'fifo')]);
  return path.join(directory, 'fifo');
}

export async function outcome(container) {
  const [{ code }, stdout, stderr] = await Promise.all([
    container.exited,
    text(container.stdout),
    text(container.stderr),
  ]);
  await container.remove();
  return { code, stdout, stderr };
}

/** What an executor is given for a project in `dir`, and the events that it emits. */
export async function projectOptions(dir, { env, frozen, imagesDir, onEvent } = {}) {
  const events = [];
  const emit = (event) => {
    events.push(event);
    onEvent?.(event);
  };
  const lock = await LockFile.open(path.join(dir, 'bakebox.lock'), { frozen });
  return {
    env: { ...process.env, ...engineEnv, ...env },
    cacheDir: path.join(dir, '.cache'),
    lock,
    emit,
    imagesDir,
    events,
  };
}

/** An executor for a project of its own, closed when the test ends. */
export async function openRig(
  t,
  choice,
  { dir = folder(t), open = openExecutor, ...settings } = {},
) {
  const options = await projectOptions(dir, settings);
  const executor = await open({ ...options, choice });
  t.teardown(() => executor.close());
  const start = async (command, { image = 'default', ...spec } = {}) =>
    executor.start({
      image: await executor.resolveImage(image),
      mounts: [],
      network: false,
      command,
      ...spec,
    });
  const run = async (command, { input, ...spec } = {}) => {
    const container = await start(command, spec);
    container.stdin.end(input);
    return outcome(container);
  };
  const sh = (script, spec) => run(['sh', '-c', script], spec);
  return { dir, executor, events: options.events, start, run, sh };
}
