// What a new user starts from.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { ROOT } from '../support/rig.js';

/** Links each package on its own, so that nothing done to the new folder can empty the real one. */
export function lendPackages(directory, names = fs.readdirSync(path.join(ROOT, 'node_modules'))) {
  for (const name of names) {
    fs.mkdirSync(path.dirname(path.join(directory, 'node_modules', name)), { recursive: true });
    fs.symlinkSync(
      path.join(ROOT, 'node_modules', name),
      path.join(directory, 'node_modules', name),
    );
  }
}

/** The files that git has or would add, with the packages that `npm ci` would fetch. */
export function freshClone(directory) {
  const list = [
    '-c',
    `safe.directory=${fs.realpathSync(ROOT)}`,
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  ];
  const names = execFileSync('git', list, { cwd: ROOT, encoding: 'utf8' }).split('\0');
  for (const name of names.filter(
    (each) => each && each !== 'node_modules' && fs.existsSync(path.join(ROOT, each)),
  ))
    fs.cpSync(path.join(ROOT, name), path.join(directory, name));
  lendPackages(directory);
}

/**
 * Gives the output and the directory that the command ends in, or throws. A watch gets Ctrl-C once
 * it is waiting.
 */
export async function type(command, cwd, env) {
  const options = { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'ignore', 'pipe'] };
  const child = spawn(
    'bash',
    ['-c', `exec 2>&1; trap : INT; { ${command}\n} 3>&- && pwd >&3`],
    options,
  );
  const seen = { output: '', cwd: '' };
  let watched = false;
  child.stdio[3].setEncoding('utf8').on('data', (text) => (seen.cwd += text));
  child.stdout.setEncoding('utf8').on('data', (text) => {
    seen.output += text;
    if (!watched && /^Watching /m.test(seen.output)) watched = process.kill(-child.pid, 'SIGINT');
  });
  const [code] = await once(child, 'close');
  if (watched ? code !== 130 || /^ERROR/m.test(seen.output) : code !== 0)
    throw new Error(`${command} ended with ${code}:\n${seen.output}`);
  return { output: seen.output, cwd: seen.cwd.trimEnd() || cwd };
}
