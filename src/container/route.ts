import fs from 'node:fs';
import path from 'node:path';
import { isSystemDirectory } from '../common/paths.js';

/** Linux gives up after this many links in one path. */
const MOST_LINKS = 40;
/** Holds the plain names that stand for paths with spaces; see project/aliases.ts. */
const ALIAS_FOLDER = /\/bakebox-paths-\d+$/;

export interface SymbolicLink {
  /** Where the link is in a container. */
  readonly place: string;
  /** What it points to, as `readlink` gives it. */
  readonly text: string;
}

/** How a host path is followed in a container, which must have all that lies on the way. */
export interface Route {
  /** The path as it was given, with any `..` in it. */
  readonly written: string;
  /** Where it ends on the host. */
  readonly real: string;
  /** Where it ends in a container. This is `real`, unless a link on the way cannot be shown. */
  readonly place: string;
  readonly links: readonly SymbolicLink[];
  /** The folders that `..` steps out of. */
  readonly passed: readonly string[];
}

/** What the link points to. Undefined for anything but a link. */
export function linkText(file: string): string | undefined {
  try {
    const isLink = fs.lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink();
    return isLink ? fs.readlinkSync(file) : undefined;
  } catch {
    return undefined; // Its parent is a file, or may not be entered.
  }
}

/**
 * A link is shown by mounting a folder that holds it, which must not hide part of the image. Other
 * links, such as a /home that leads to /var/home, appear as the folders that they lead to.
 */
function canShowLinksIn(folder: string): boolean {
  return !isSystemDirectory(folder) && !ALIAS_FOLDER.test(folder);
}

/** Follows an absolute path one name at a time, as the kernel does. Its end need not exist. */
export function routeOf(written: string): Route {
  const links: SymbolicLink[] = [];
  const passed: string[] = [];
  const names = written.split('/');
  let [real, place] = ['/', '/'];
  for (let name; (name = names.shift()) !== undefined;) {
    if (name === '' || name === '.') continue;
    if (name === '..') passed.push(place);
    const next = path.join(real, name);
    const text = name === '..' || links.length >= MOST_LINKS ? undefined : linkText(next);
    if (text !== undefined && canShowLinksIn(place)) {
      links.push({ place: path.join(place, name), text });
      names.unshift(...text.split('/'));
      if (path.isAbsolute(text)) [real, place] = ['/', '/'];
    } else {
      real = text !== undefined && fs.existsSync(next) ? fs.realpathSync.native(next) : next;
      place = path.join(place, name);
    }
  }
  return { written, real, place, links, passed };
}

/** Whether the path leads straight to where it says. */
export function isDirect({ real, place, links, passed }: Route): boolean {
  return real === place && links.length === 0 && passed.length === 0;
}
