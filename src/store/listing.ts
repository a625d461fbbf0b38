import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { native, rawPath, statusOf, type RawPath } from './walk.js';

/** The state of each entry of a tree, by its path from the root, with a leading slash. */
export type Listing = Readonly<Record<RawPath, string>>;

/** Changes when the entry is edited, replaced or deleted. Of a folder, only the mode counts. */
export function stateOf(file: RawPath): string {
  const status = statusOf(file);
  if (!status) return '';
  const { mode, size, mtimeMs, ctimeMs } = status;
  return status.isDirectory() ? `${mode}` : `${mode}:${size}:${mtimeMs}:${ctimeMs}`;
}

function namesIn(directory: RawPath): RawPath[] {
  const status = statusOf(directory);
  const canEnter = status?.isDirectory() && (status.mode & 0o500) === 0o500;
  return canEnter ? fs.readdirSync(native(directory), 'latin1').sort() : [];
}

/** The paths below `root`, parents first. It follows no link, and changes no mode. */
export function pathsBelow(
  root: RawPath,
  enters: (path: RawPath) => boolean = () => true,
): RawPath[] {
  const paths = namesIn(root).map((name) => `/${name}`);
  for (const parent of paths)
    for (const name of enters(parent) ? namesIn(root + parent) : [])
      paths.push(`${parent}/${name}`);
  return paths;
}

export function listingOf(root: RawPath): Listing {
  return Object.fromEntries(pathsBelow(root).map((file) => [file, stateOf(root + file)]));
}

/** Whether all that is listed is as it was. Further entries do not count. */
export function stillHolds(root: RawPath, listing: Listing): boolean {
  return Object.entries(listing).every(([file, state]) => stateOf(root + file) === state);
}

/**
 * Changes when anything below the folders is added, removed or edited. With `isLinked`, making or
 * removing a hard link to a file does not change it.
 */
export function statusDigest(folders: readonly string[], isLinked: boolean): string {
  const hash = createHash('sha1');
  const pending = folders.map(rawPath);
  for (const folder of pending) {
    const names = namesIn(folder);
    const numbers: number[] = [];
    for (const name of names) {
      const status = statusOf(`${folder}/${name}`);
      numbers.push(status?.mode ?? 0);
      if (status?.isDirectory()) pending.push(`${folder}/${name}`);
      else if (status) numbers.push(status.size, status.mtimeMs, isLinked ? 0 : status.ctimeMs);
    }
    hash.update(`${names.join('/')}\0`).update(new Float64Array(numbers));
  }
  return hash.digest('base64');
}
