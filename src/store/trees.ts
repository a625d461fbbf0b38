import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { isWithin, realLocation, refuseProtectedDirectory } from '../common/paths.js';
import { copyFile, linkOrCopy } from './file-io.js';
import { eachOf } from './lanes.js';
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
/** Some file systems wait for the disk whenever they free a file, so several are freed at once. */
const FREED_AT_ONCE = 16;

export function makeWritable(directory: RawPath, status: fs.Stats): void {
  if ((status.mode & 0o700) !== 0o700) fs.chmodSync(native(directory), permissions(status) | 0o700);
}

async function removeContents(directory: RawPath, status: fs.Stats, pacer: Pacer): Promise<void> {
  makeWritable(directory, status);
  const names = await namesIn(directory, status);
  const toFree: RawPath[] = [];
  for (const name of names) {
    const file = `${directory}/${name}`;
    const inner = statusOf(file);
    if (!inner) continue;
    const freesBlocks = inner.isFile() && inner.nlink === 1 && inner.blocks > 0;
    if (freesBlocks && names.length >= FREED_AT_ONCE) toFree.push(file);
    else await removeEntry(file, inner, pacer);
    if (pacer.due) await pacer.rest();
  }
  await eachOf(toFree, FREED_AT_ONCE, (file) => fs.promises.unlink(native(file)));
}

/** For paths below a directory that has passed `refuseProtectedDirectory`. */
export async function removeUnguarded(file: RawPath, pacer: Pacer): Promise<void> {
  const status = statusOf(file);
  if (status) await removeEntry(file, status, pacer);
  if (pacer.due) await pacer.rest();
}

async function removeEntry(file: RawPath, status: fs.Stats, pacer: Pacer): Promise<void> {
  if (status.isDirectory()) {
    await removeContents(file, status, pacer);
    fs.rmdirSync(native(file));
  } else if (status.size > LARGE_FILE_BYTES) await fs.promises.unlink(native(file));
  else fs.unlinkSync(native(file));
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

function refuseToReplace(code: string, destination: RawPath, what: string): never {
  return fail(code, `cannot write ${shown(destination)}: ${what} has that name`, {
    remedy: 'Move it away, or choose another destination.',
  });
}

/** The folder that a symlink leads to, if it leads to one. */
function linkedFolder(link: RawPath): RawPath | undefined {
  const leadsToFolder = fs.existsSync(native(link)) && fs.statSync(native(link)).isDirectory();
  return leadsToFolder ? fs.realpathSync.native(native(link), 'latin1') : undefined;
}

/**
 * Throws unless `found` can go to `destination` without the loss of a folder, or of the way to one.
 * A link to a folder inside `root` counts as that folder.
 */
function checkRoom(found: Found, destination: RawPath, root: RawPath): void {
  const present = statusOf(destination);
  if (!present) return;
  const isFolder = found.status.isDirectory();
  if (present.isDirectory()) {
    if (!isFolder) refuseToReplace('directory-in-the-way', destination, 'a directory');
    return;
  }
  const linked = present.isSymbolicLink() ? linkedFolder(destination) : undefined;
  if (linked === undefined) {
    if (isFolder) refuseToReplace('file-in-the-way', destination, 'a file or a link');
    return;
  }
  const isLink = found.status.isSymbolicLink();
  if (isLink && linkTarget(found.file) === linkTarget(destination)) return;
  if (!isWithin(root, linked) || !(isFolder || isLink))
    refuseToReplace('link-in-the-way', destination, `a link to the folder ${shown(linked)}`);
}

/**
 * Merges the contents of `from` into `to`, and writes nothing outside `to`. A file replaces the
 * file of the same name. A folder that is there already keeps its mode.
 */
export async function copyTree(from: string, to: string): Promise<void> {
  const [source, target] = [realLocation(path.resolve(from)), realLocation(path.resolve(to))];
  if (isWithin(source, target)) {
    fail('copy-into-itself', `cannot copy ${from} into ${to}, which is part of it`, {
      remedy: 'Choose another destination.',
    });
  }
  const root = rawPath(target);
  if (fs.existsSync(target))
    await walk(rawPath(source), (found) => void checkRoom(found, root + found.relative, root));
  fs.mkdirSync(target, { recursive: true });
  const links = new HardLinks();
  const modes: [RawPath, number][] = [];
  const copy = async (found: Found): Promise<void> => {
    const { file, status } = found;
    const destination = root + found.relative;
    // The copy itself may have put a link on the way.
    checkRoom(found, destination, root);
    if (status.isDirectory()) return prepareDirectory(destination, status, modes);
    if (!status.isSymbolicLink() && !status.isFile()) refuseSpecialFile(found);
    if (statusOf(destination)) fs.unlinkSync(native(destination));
    if (status.isSymbolicLink())
      return fs.symlinkSync(native(linkTarget(file)), native(destination));
    const earlier = links.earlierName(found, destination);
    await (earlier === undefined
      ? copyFile(file, destination, status)
      : linkOrCopy(earlier, destination));
  };
  try {
    await walk(rawPath(source), copy);
  } finally {
    await setDirectoryModes(modes);
  }
}

/** Makes sure of a writable folder, and adds the mode that it must end up with to `modes`. */
function prepareDirectory(directory: RawPath, source: fs.Stats, modes: [RawPath, number][]): void {
  const present = fs.statSync(native(directory), { throwIfNoEntry: false });
  if (!present) {
    fs.mkdirSync(native(directory), 0o700);
    modes.push([directory, permissions(source)]);
  } else if ((present.mode & 0o700) !== 0o700) {
    makeWritable(directory, present);
    modes.push([directory, permissions(present)]);
  }
}
