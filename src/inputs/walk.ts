import fs from 'node:fs';
import { byText } from '../common/text.js';
import { statusOf } from './file-version.js';

const SKIPPED_FOLDERS = new Set(['CVS', 'SCCS', 'node_modules']);
const SLASH = Buffer.from('/');

/** Names are read as bytes, so that a folder can be entered even if its name is not UTF-8. */
const entriesOf = (folder: Buffer): fs.Dirent<Buffer>[] =>
  fs.readdirSync(folder, { withFileTypes: true, encoding: 'buffer' });

/**
 * The matching files at any depth, sorted. Hidden folders, symlinked folders and `buildDirectory`
 * are skipped. A path that is not UTF-8 is listed with U+FFFD in it, and cannot be opened.
 */
export function metadataFilesUnder(
  directory: string,
  pattern: RegExp,
  buildDirectory: string,
): string[] {
  const found: string[] = [];
  const top = Buffer.from(directory.replace(/\/+$/, ''));
  const pending = statusOf(directory)?.isDirectory() ? [top] : [];
  for (const folder of pending) {
    for (const entry of entriesOf(folder)) {
      const name = entry.name.toString();
      const file = `${folder.toString()}/${name}`;
      if (name.startsWith('.') || SKIPPED_FOLDERS.has(name) || file === buildDirectory) continue;
      if (entry.isDirectory()) pending.push(Buffer.concat([folder, SLASH, entry.name]));
      else if (pattern.test(name)) found.push(file);
    }
  }
  return found.sort(byText);
}
