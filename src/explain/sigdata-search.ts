import fs from 'node:fs';
import path from 'node:path';

const HASH_IN_NAME = /\.sig(?:base)?data\.([\da-f]{32,64})$|:([\da-f]{32,64})_[^:]*\.siginfo$/;
/** sstate files are two folders deep, each named after two digits of the hash, as in `ab/cd/`. */
const FAN_OUT = /^[\da-f]{2}$/;
const MOST_DEPTH = 4;

interface Listing {
  readonly folders: readonly string[];
  readonly files: readonly (readonly [hash: string, file: string])[];
}

/** The tree of stamps or of sstate that a file lies in, or else its own folder. */
export function treeAround(file: string): string {
  const parts = path.dirname(path.resolve(file)).split('/');
  const stamps = parts.lastIndexOf('stamps');
  // With the built-in layer each recipe has its own, in tmp/work/RECIPE/stamps.
  if (stamps > 0)
    return parts.slice(0, parts[stamps - 2] === 'work' ? stamps - 1 : stamps + 1).join('/');
  while (FAN_OUT.test(parts.at(-1) ?? '')) parts.pop();
  return parts.join('/') || '/';
}

/** Finds `.sigdata` and `.siginfo` files by the hashes in their names. */
export class SigdataSearch {
  readonly #listings = new Map<string, Listing>();

  constructor(readonly roots: readonly string[]) {}

  /** One file for each hash that starts with `prefix`. */
  find(prefix: string): Map<string, string> {
    const found = new Map<string, string>();
    const fanOut = [prefix.slice(0, 2), prefix.slice(2, 4)];
    const visit = (directory: string, depth: number): void => {
      const { folders, files } = this.#list(directory);
      for (const [hash, file] of files) if (hash.startsWith(prefix)) found.set(hash, file);
      for (const name of depth < MOST_DEPTH ? folders : [])
        if (!FAN_OUT.test(name) || fanOut.includes(name))
          visit(path.join(directory, name), depth + 1);
    };
    for (const root of new Set(this.roots)) visit(root, 0);
    return found;
  }

  #list(directory: string): Listing {
    let listing = this.#listings.get(directory);
    if (listing) return listing;
    let entries: fs.Dirent[] = [];
    try {
      entries = fs.readdirSync(directory, { withFileTypes: true });
    } catch {
      // An unreadable folder is treated as empty.
    }
    const names = entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
    listing = {
      // Beside a recipe's stamps are its sources, which can be huge.
      folders: names.includes('stamps') ? ['stamps'] : names,
      files: entries.flatMap(({ name }) => {
        const [, data, info] = HASH_IN_NAME.exec(name) ?? [];
        const hash = data ?? info;
        return hash ? [[hash, path.join(directory, name)] as const] : [];
      }),
    };
    this.#listings.set(directory, listing);
    return listing;
  }
}
