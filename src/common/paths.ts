import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { fail } from './diagnostic.js';
import type { Environment } from './settings.js';

export type { Environment };

/** Where Bakebox is installed: the folder that holds meta/, images/ and schemas/. */
export const PACKAGE_ROOT = path.resolve(fileURLToPath(new URL('../..', import.meta.url)));

export function cacheDirectory(env: Environment): string {
  const chosen = env['BAKEBOX_CACHE_DIR'];
  if (chosen) return path.resolve(chosen);
  const home = env['HOME'] || os.homedir();
  const standard =
    process.platform === 'darwin' ? path.join(home, 'Library/Caches') : path.join(home, '.cache');
  return path.join(env['XDG_CACHE_HOME'] || standard, 'bakebox');
}

/** Whether `child` is `parent` or lies below it. Both are normalised absolute paths. */
export function isWithin(parent: string, child: string): boolean {
  return child === parent || child.startsWith(parent.endsWith('/') ? parent : `${parent}/`);
}

/** Where a path leads, or would lead once it is made. */
export function realLocation(file: string): string {
  return fs.existsSync(file)
    ? fs.realpathSync.native(file)
    : path.join(realLocation(path.dirname(file)), path.basename(file));
}

const SHARED_ROOTS = [
  '/',
  '/home',
  '/Users',
  '/root',
  '/tmp',
  '/var',
  '/var/tmp',
  '/var/lib',
  '/var/run',
  '/opt',
  '/mnt',
  '/media',
  '/srv',
  '/run',
  '/usr',
  '/usr/local',
  '/usr/lib',
  '/usr/share',
  '/usr/include',
  '/dev',
];
const SYSTEM_TREES = [
  '/bin',
  '/sbin',
  '/lib',
  '/lib64',
  '/boot',
  '/etc',
  '/proc',
  '/sys',
  '/usr/bin',
  '/usr/sbin',
];

/**
 * Trees that an image fills, or a running system. Removable disks and /dev/shm hold people's own
 * files.
 */
const IMAGE_TREES =
  /^\/(usr(\/local)?\/(s?bin|lib\w*|share|include)|var\/(log|lock|run|spool)|run(?!\/media\/)|dev(?!\/shm\/))(\/|$)/;

/** Whether a container's own files are at this normalised path, rather than the user's. */
export function isSystemDirectory(directory: string): boolean {
  return (
    (SHARED_ROOTS.includes(directory) && directory !== '/root') ||
    SYSTEM_TREES.some((tree) => isWithin(tree, directory)) ||
    IMAGE_TREES.test(directory)
  );
}

function isProtected(directory: string): boolean {
  return (
    SHARED_ROOTS.includes(directory) ||
    SYSTEM_TREES.some((tree) => isWithin(tree, directory)) ||
    ['/home', '/Users'].includes(path.dirname(directory)) ||
    isWithin(directory, os.homedir())
  );
}

/** Whether the path is, or leads to, `/`, a home directory or a system directory. */
export function isProtectedDirectory(directory: string): boolean {
  const resolved = path.resolve(directory);
  return (
    isProtected(resolved) || (fs.existsSync(resolved) && isProtected(fs.realpathSync(resolved)))
  );
}

/** Metadata chooses its directories, so a slip there must not expose or erase the machine. */
export function refuseProtectedDirectory(
  directory: string,
  action: 'mount' | 'delete',
  origin: string,
): void {
  if (!isProtectedDirectory(directory)) return;
  fail(
    'protected-directory',
    `refusing to ${action} ${path.resolve(directory)} (${origin}): it is a home or system directory`,
    {
      remedy: 'Use a directory of its own for this purpose.',
    },
  );
}

/** Replaces a file in one step, so that no reader and no crash ever sees half of it. */
export function writeFileAtomically(file: string, data: string | Uint8Array): void {
  const temporary = `${file}.${process.pid}.${Math.random().toString(36).slice(2)}.tmp`;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  try {
    fs.writeFileSync(temporary, data);
    fs.renameSync(temporary, file);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  }
}
