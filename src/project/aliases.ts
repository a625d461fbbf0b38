import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { errorCode, fail } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';

const UNSAFE = /[^\p{L}\p{M}\p{N}_.+/~=-]/u;

/**
 * Metadata splits paths at spaces and colons, and pastes them into shell commands, globs and
 * regular expressions. A path that would not survive that is reached through a symlink with a plain
 * name.
 */
export class Aliases {
  readonly #targets = new Map<string, string>();

  /**
   * `file` itself if it is safe, or the same place by way of an alias for its deepest unsafe
   * folder.
   */
  safe(file: string): string {
    if (!UNSAFE.test(file)) return file;
    const parts = file.split('/');
    const depth = parts.findLastIndex((part) => UNSAFE.test(part)) + 1;
    const target = parts.slice(0, depth).join('/');
    const alias = path.join(privateDirectory('paths'), sha256(target).slice(0, 16));
    try {
      fs.symlinkSync(target, alias);
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
    }
    this.#targets.set(alias, target);
    return path.join(alias, ...parts.slice(depth));
  }

  /** Text with each alias replaced by the path that the user knows. */
  reveal(text: string): string {
    let result = text;
    for (const [alias, target] of this.#targets) result = result.replaceAll(alias, () => target);
    return result;
  }

  /** The same for every string in plain data. */
  revealAll<T>(data: T): T {
    if (this.#targets.size === 0) return data;
    return JSON.parse(JSON.stringify(data), (_, value: unknown) =>
      typeof value === 'string' ? this.reveal(value) : value,
    ) as T;
  }
}

/** A temporary folder that only this user can enter. */
export function privateDirectory(purpose: string): string {
  const uid = process.getuid?.() ?? 0;
  const directory = path.join(
    UNSAFE.test(os.tmpdir()) ? '/tmp' : os.tmpdir(),
    `bakebox-${purpose}-${uid}`,
  );
  fs.mkdirSync(directory, { recursive: true, mode: 0o700 });
  const status = fs.lstatSync(directory);
  if (!status.isDirectory() || status.uid !== uid)
    fail('alias-directory', `${directory} belongs to another user`, {
      remedy: 'Remove it, or set TMPDIR to a folder of your own.',
    });
  return directory;
}
