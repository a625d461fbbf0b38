import fs from 'node:fs';
import { byText } from '../common/text.js';
import { statusOf } from './file-version.js';

const SKIPPED_FOLDERS = new Set(['CVS', 'SCCS', 'node_modules']);

/**
 * The matching files at any depth, sorted. Hidden folders, symlinked folders and `buildDirectory`
 * are skipped.
 */
export function metadataFilesUnder(
  directory: string,
  pattern: RegExp,
  buildDirectory: string,
): string[] {
  const found: string[] = [];
  const pending = statusOf(directory)?.isDirectory() ? [directory.replace(/\/+$/, '')] : [];
  for (const folder of pending) {
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      const file = `${folder}/${entry.name}`;
      if (entry.name.startsWith('.') || SKIPPED_FOLDERS.has(entry.name) || file === buildDirectory)
        continue;
      if (entry.isDirectory()) pending.push(file);
      else if (pattern.test(entry.name)) found.push(file);
    }
  }
  return found.sort(byText);
}
