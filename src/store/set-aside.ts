import fs from 'node:fs';
import path from 'node:path';
import { native, rawPath, statusOf, type RawPath } from './walk.js';

function move(from: RawPath, to: RawPath): void {
  fs.mkdirSync(native(path.dirname(to)), { recursive: true });
  fs.renameSync(native(from), native(to));
}

/** Keeps some of a folder's entries in a folder beside it, while it is emptied and filled again. */
export class SetAside {
  readonly #root: RawPath;
  readonly #directory: string;
  /** Each entry's path from the root, with a leading slash. */
  readonly #moved: RawPath[] = [];
  #shelter: string | undefined;

  constructor(directory: string) {
    this.#directory = directory;
    this.#root = rawPath(directory);
  }

  take(file: RawPath): void {
    this.#shelter ??= fs.mkdtempSync(`${this.#directory}.kept-`);
    move(this.#root + file, rawPath(this.#shelter) + file);
    this.#moved.push(file);
  }

  /** Puts back all whose places are free. If any are left, gives the folder that they are in. */
  putBack(): string | undefined {
    if (!this.#shelter) return undefined;
    const shelter = rawPath(this.#shelter);
    const left = this.#moved.filter((file) => !this.#tryToPutBack(shelter, file));
    if (left.length > 0) return this.#shelter;
    fs.rmSync(this.#shelter, { recursive: true });
    return undefined;
  }

  #tryToPutBack(shelter: RawPath, file: RawPath): boolean {
    for (let parent = path.dirname(file); parent !== '/'; parent = path.dirname(parent))
      if (statusOf(this.#root + parent)?.isDirectory() === false) return false;
    if (statusOf(this.#root + file)) return false;
    try {
      move(shelter + file, this.#root + file);
      return true;
    } catch {
      return false; // Its folder is read-only now.
    }
  }
}
