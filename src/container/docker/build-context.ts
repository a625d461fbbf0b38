import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { hashFile } from '../../common/hash.js';

/**
 * One file, folder or link that is sent to the engine. Its content is `text`, or else that of
 * `file`.
 */
export interface ContextEntry {
  readonly name: string;
  readonly type: 'file' | 'directory' | 'symlink';
  readonly mode: number;
  readonly file?: string;
  readonly text?: string;
}

export const textEntry = (name: string, text: string): ContextEntry => ({
  name,
  type: 'file',
  mode: 0o644,
  text,
});

export interface ContextFilter {
  readonly includes: (name: string) => boolean;
  /** Whether anything below this folder could be included. */
  readonly enters: (name: string) => boolean;
}

/**
 * Of a file's mode only the execute bit counts, as in git, so that a checkout's umask does not
 * change an image.
 */
export function listEntries(root: string, filter?: ContextFilter, folder = ''): ContextEntry[] {
  return fs
    .readdirSync(path.join(root, folder))
    .sort()
    .flatMap((base): ContextEntry[] => {
      const name = path.join(folder, base);
      const file = path.join(root, name);
      const stats = fs.lstatSync(file);
      const included = filter?.includes(name) ?? true;
      if (stats.isDirectory()) {
        const inside = included || filter?.enters(name) ? listEntries(root, filter, name) : [];
        return included || inside.length > 0
          ? [{ name, type: 'directory', mode: 0o755 }, ...inside]
          : [];
      }
      if (!included) return [];
      if (stats.isSymbolicLink())
        return [{ name, type: 'symlink', mode: 0o777, text: fs.readlinkSync(file) }];
      return stats.isFile()
        ? [{ name, type: 'file', mode: stats.mode & 0o100 ? 0o755 : 0o644, file }]
        : [];
    });
}

export function contextDigest(entries: readonly ContextEntry[]): string {
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafe(1 << 18);
  for (const { name, type, mode, file, text } of entries) {
    hash.update(
      JSON.stringify([name, type, mode, text ?? (file && hashFile('sha256', file, buffer))]),
    );
  }
  return `sha256:${hash.digest('hex')}`;
}
