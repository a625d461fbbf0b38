import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { isSystemDirectory } from '../common/paths.js';
import { linkText, routeOf } from '../container/route.js';
import type { FileInput } from '../inputs/file-checksums.js';
import { statusOf } from '../inputs/file-version.js';

// Finds the symbolic links that a container must be able to follow.

export function entriesOf(folder: string): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/**
 * A link into the system, such as a root file system's `etc/localtime`, is not meant for this
 * machine's file. Following it would put that file in place of the image's.
 */
export function leadsToOwnFiles(link: string): boolean {
  const status = statusOf(link);
  if (!status?.isFile() && !status?.isDirectory()) return false;
  return !isSystemDirectory(routeOf(link).real);
}

/** What a link leads to is not created, since it may be on a disk that is not mounted. */
export function refuseBrokenLink(folder: string): void {
  for (let above = folder; !fs.existsSync(above); above = path.dirname(above)) {
    const text = linkText(above);
    if (text === undefined) continue;
    fail('broken-link', `${above} is a symbolic link to ${text}, which does not exist`, {
      remedy: 'Create that folder, mount its disk, or remove the link.',
    });
  }
}

/** The links among a folder's entries, or down to `depth` levels below it. */
export function linksIn(folder: string, depth = 1): string[] {
  return entriesOf(folder).flatMap((entry) => {
    const file = `${folder}/${entry.name}`;
    if (entry.isSymbolicLink()) return leadsToOwnFiles(file) ? [file] : [];
    const isWorthEntering =
      depth > 1 &&
      entry.isDirectory() &&
      entry.name !== '.git' &&
      !fs.existsSync(path.join(file, '.bakebox'));
    return isWorthEntering ? linksIn(file, depth - 1) : [];
  });
}

/**
 * The files and folders that a recipe's signatures cover, with the linked files in those folders.
 * A link may be added or pointed elsewhere without the recipe being parsed again, so these are
 * looked up when a task runs.
 */
export function signedFilesAndLinks(files: readonly FileInput[]): string[] {
  const inputs = files.filter((file) => file.expected);
  return [...new Set(inputs.map((input) => input.path))].flatMap((input) => [
    input,
    ...linksIn(input, Infinity).filter((link) => statusOf(link)?.isFile()),
  ]);
}
