import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { isWithin, refuseProtectedDirectory } from '../common/paths.js';
import { copyFile, linkOrCopy } from './file-io.js';
import {
  HardLinks,
  Pacer,
  linkTarget,
  namesIn,
  native,
  permissions,
  rawPath,
  refuseSpecialFile,
  shown,
  statusOf,
  walk,
  type Found,
  type RawPath,
} from './walk.js';

/** Freeing the blocks of a larger file can take long enough to stall the event loop. */
const LARGE_FILE_BYTES = 1 << 22;

export function makeWritable(directory: RawPath, status: fs.Stats): void {
  if ((status.mode & 0o700) !== 0o700) fs.chmodSync(native(directory), permissions(status) | 0o700);
}

async function removeContents(directory: RawPath, status: fs.Stats, pacer: Pacer): Promise<void> {
  makeWritable(directory, status);
  for (const name of await namesIn(directory, status))
    await removeUnguarded(`${directory}/${name}`, pacer);
}

/** For paths below a directory that has passed `refuseProtectedDirectory`. */
export async function removeUnguarded(file: RawPath, pacer: Pacer): Promise<void> {
  const status = statusOf(file);
  if (!status) return;
  if (status.isDirectory()) {
    await removeContents(file, status, pacer);
    fs.rmdirSync(native(file));
  } else if (status.size > LARGE_FILE_BYTES) await fs.promises.unlink(native(file));
  else fs.unlinkSync(native(file));
  if (pacer.due) await pacer.rest();
}

/** Deletes whatever is there. Of a symlink, that is only the link. */
export async function removeTree(directory: string): Promise<void> {
  refuseProtectedDirectory(directory, 'delete', 'a build directory');
  await removeUnguarded(rawPath(directory), new Pacer());
}

/**
 * Makes sure of a real, writable directory whose contents we may delete. A file or symlink in its
 * place goes.
 */
export function claimDirectory(directory: string): fs.Stats {
  refuseProtectedDirectory(directory, 'delete', 'a build directory');
  const root = rawPath(directory);
  const status = statusOf(root);
  if (status?.isDirectory()) {
    makeWritable(root, status);
    return status;
  }
  if (status) fs.unlinkSync(native(root));
  fs.mkdirSync(path.resolve(directory), { recursive: true });
  return fs.lstatSync(native(root));
}

/**
 * Leaves an empty directory. An existing one keeps its inode, as a container may have it mounted.
 */
export async function emptyDirectory(directory: string): Promise<void> {
  await removeContents(rawPath(directory), claimDirectory(directory), new Pacer());
}

/** Children come first, since a directory's mode may bar the way to them. */
export async function setDirectoryModes(
  parentsFirst: readonly (readonly [RawPath, number])[],
): Promise<void> {
  const pacer = new Pacer();
  for (const [directory, mode] of parentsFirst.toReversed()) {
    fs.chmodSync(native(directory), mode);
    if (pacer.due) await pacer.rest();
  }
}

/** Where a path really is, or would be once it is made. */
function realLocation(file: string): string {
  return fs.existsSync(file)
    ? fs.realpathSync(file)
    : path.join(realLocation(path.dirname(file)), path.basename(file));
}

/** Removes a file or symlink that is where `found` must go. A directory is never removed. */
function makeRoom(found: Found, destination: RawPath): void {
  const present = statusOf(destination);
  if (present?.isDirectory()) {
    if (found.status.isDirectory()) return makeWritable(destination, present);
    fail(
      'directory-in-the-way',
      `cannot write the file ${shown(destination)}: a directory has that name`,
      {
        remedy: 'Move that directory away, or choose another destination.',
      },
    );
  }
  if (present) fs.unlinkSync(native(destination));
  if (found.status.isDirectory()) fs.mkdirSync(native(destination), 0o700);
}

/**
 * Merges the contents of `from` into `to`. A symlink below `to` is replaced, never written through.
 */
export async function copyTree(from: string, to: string): Promise<void> {
  const [source, target] = [realLocation(path.resolve(from)), realLocation(path.resolve(to))];
  if (isWithin(source, target)) {
    fail('copy-into-itself', `cannot copy ${from} into ${to}, which is part of it`, {
      remedy: 'Choose another destination.',
    });
  }
  fs.mkdirSync(target, { recursive: true });
  const root = rawPath(target);
  const links = new HardLinks();
  const modes: [RawPath, number][] = [];
  await walk(rawPath(source), async (found) => {
    const { file, status } = found;
    const destination = root + found.relative;
    makeRoom(found, destination);
    if (status.isDirectory()) modes.push([destination, permissions(status)]);
    else if (status.isSymbolicLink()) fs.symlinkSync(native(linkTarget(file)), native(destination));
    else if (!status.isFile()) refuseSpecialFile(found);
    else {
      const earlier = links.earlierName(found, destination);
      await (earlier === undefined
        ? copyFile(file, destination, status)
        : linkOrCopy(earlier, destination));
    }
  });
  await setDirectoryModes(modes);
}
