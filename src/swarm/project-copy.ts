import fs from 'node:fs';
import path from 'node:path';
import { errorCode } from '../common/diagnostic.js';
import { isWithin } from '../common/paths.js';
import { native, rawPath, statusOf, type RawPath } from '../store/walk.js';

const VERSION_CONTROL = ['.git', '.hg', '.svn', '.bzr'];
const MOST_LINKS = 40;

/**
 * `tree` copies everything below a directory. `place` copies nothing, and only creates the
 * directory.
 */
export type Extent = 'file' | 'tree' | 'place';

/**
 * Copies of the client's files below one directory, each at its absolute path, with the symlinks
 * that lead to it.
 */
export class ProjectCopy {
  readonly #root: RawPath;
  readonly #skipped: readonly RawPath[];
  readonly #paths = new Set<string>();
  readonly #trees = new Set<RawPath>();

  /** The directories in `skipped` are not taken as part of a tree. Nor is any build directory. */
  constructor(root: string, skipped: readonly string[]) {
    this.#root = rawPath(root);
    this.#skipped = skipped.map((directory) =>
      rawPath(fs.existsSync(directory) ? fs.realpathSync(directory) : directory),
    );
  }

  /** The outermost of the paths that were added. */
  get paths(): string[] {
    const isInner = (file: string): boolean =>
      file !== path.dirname(file) &&
      (this.#paths.has(path.dirname(file)) || isInner(path.dirname(file)));
    return [...this.#paths].filter((file) => !isInner(file));
  }

  add(file: string, extent: Extent, links = 0): void {
    const parts = file.split('/').filter(Boolean);
    let here = '/';
    for (const [at, part] of parts.entries()) {
      here = path.join(here, part);
      const status = statusOf(rawPath(here));
      if (!status && extent !== 'place') return;
      if (status?.isSymbolicLink()) {
        this.#paths.add(path.join(here, ...parts.slice(at + 1)));
        this.#copy(rawPath(here), false);
        const target = fs.readlinkSync(here);
        const onward = [
          path.isAbsolute(target) ? '' : path.dirname(here),
          target,
          ...parts.slice(at + 1),
        ].join('/');
        return links < MOST_LINKS ? this.add(onward, extent, links + 1) : undefined;
      }
      if (!status || status.isDirectory())
        fs.mkdirSync(native(this.#root + rawPath(here)), { recursive: true });
    }
    this.#paths.add(here);
    this.#copy(rawPath(here), extent === 'tree');
  }

  #copy(file: RawPath, whole: boolean): void {
    const status = statusOf(file);
    const copy = native(this.#root + file);
    try {
      if (status?.isDirectory()) return whole ? this.#copyTree(file) : undefined;
      if (statusOf(this.#root + file)) return;
      if (status?.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(native(file), 'buffer'), copy);
      else if (status?.isFile()) fs.copyFileSync(native(file), copy, fs.constants.COPYFILE_FICLONE);
    } catch (error) {
      if (errorCode(error) !== 'EACCES') throw error; // A task could not read it either.
    }
  }

  #copyTree(directory: RawPath): void {
    if (this.#trees.has(directory)) return;
    this.#trees.add(directory);
    fs.mkdirSync(native(this.#root + directory), { recursive: true });
    for (const name of fs.readdirSync(native(directory), 'latin1')) {
      const file = `${directory}/${name}`;
      const skipped =
        VERSION_CONTROL.includes(name) ||
        this.#skipped.includes(file) ||
        isWithin(this.#root, file);
      if (!skipped && !statusOf(`${file}/.bakebox`)) this.#copy(file, true);
    }
  }
}
