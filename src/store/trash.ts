import fs from 'node:fs';
import { errorCode } from '../common/diagnostic.js';
import { pathsBelow } from './listing.js';
import { claimDirectory, emptyDirectory, removeTree } from './trees.js';
import { native, rawPath } from './walk.js';

/** A folder with fewer entries is emptied on the spot. */
const MANY_ENTRIES = 1000;

function isLarge(directory: string): boolean {
  let count = 0;
  pathsBelow(rawPath(directory), () => (count += 1) < MANY_ENTRIES);
  return count >= MANY_ENTRIES;
}

/** Deletes large trees while the build goes on, since freeing their files can take long. */
export class Trash {
  /** By bin. A bin is used again only once it is empty. */
  readonly #deleting = new Map<string, Promise<void>>();

  /**
   * Empties the directory at once, by moving what it holds into `bin`. That is a folder of
   * Bakebox's own, whose earlier contents are deleted too.
   */
  async empty(directory: string, bin: string): Promise<void> {
    claimDirectory(directory);
    if (isLarge(directory)) {
      await this.#deleting.get(bin);
      claimDirectory(bin);
      const [from, to] = [directory, fs.mkdtempSync(`${bin}/`)].map(rawPath);
      try {
        for (const name of fs.readdirSync(directory, 'latin1'))
          fs.renameSync(native(`${from}/${name}`), native(`${to}/${name}`));
      } catch (error) {
        if (!errorCode(error)) throw error; // What cannot be moved is deleted below.
      }
      // What is left after a failure goes with the next use of the bin, or with `clean`.
      this.#deleting.set(
        bin,
        removeTree(bin).catch(() => undefined),
      );
    }
    await emptyDirectory(directory);
  }

  async close(): Promise<void> {
    await Promise.all(this.#deleting.values());
  }
}
