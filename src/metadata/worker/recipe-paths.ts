import fs from 'node:fs';
import path from 'node:path';
import { checkoutOf, gitStorage } from '../../common/git-storage.js';
import { fixedPrefix } from '../../common/glob.js';
import { isProtectedDirectory } from '../../common/paths.js';
import { words } from '../../common/text.js';
import { linkText, routeOf } from '../../container/route.js';
import type { Datastore } from '../../datastore/datastore.js';
import { statusOf } from '../../inputs/file-version.js';
import { entriesOf, leadsToOwnFiles, linksIn } from '../../bridge/links.js';
import { attempt } from './attempt.js';

// The host paths that one recipe uses, which may lie outside every layer.

export interface HostPaths {
  readonly read: readonly string[];
  readonly write?: readonly string[];
}

/** A recipe may be half read, so a value that cannot be expanded yet counts as empty. */
export const textSoFar = (store: Datastore, name: string): string =>
  attempt(() => store.text(name)) ?? '';
const rawText = (store: Datastore, name: string): string =>
  String(attempt(() => store.get(name, false)) ?? '');
const expanded = (store: Datastore, text: string): string =>
  attempt(() => store.expand(text)) ?? '';

/** The folders and links in a folder. */
export const branchesOf = (folder: string): fs.Dirent[] =>
  entriesOf(folder).filter((entry) => entry.isDirectory() || entry.isSymbolicLink());

/**
 * For a recipe or an append: its folder, the linked files beside it, and the links in its `files`,
 * `NAME` and `NAME-VERSION` folders. If it is itself a link, also the folder that it leads into.
 * `branches` are those of its folder.
 */
export function pathsBeside(file: string, branches: readonly fs.Dirent[]): string[] {
  const folder = path.dirname(file);
  const stem = path.basename(file).replace('_', '-');
  const found = branches.flatMap((entry) => {
    const each = `${folder}/${entry.name}`;
    const isLink = entry.isSymbolicLink() && leadsToOwnFiles(each);
    if (isLink ? statusOf(each)?.isFile() : !entry.isDirectory()) return isLink ? [each] : [];
    return entry.name === 'files' || stem.startsWith(entry.name) ? [each, ...linksIn(each)] : [];
  });
  return [folder, ...found, ...(linkText(file) ? [path.dirname(routeOf(file).place)] : [])];
}

/** The folders in a value such as FILESEXTRAPATHS, and the links in them. */
export function pathsAlong(searchPath: string): string[] {
  return searchPath
    .split(':')
    .filter((folder) => path.isAbsolute(folder) && !isProtectedDirectory(folder))
    .flatMap((folder) => [folder, ...linksIn(folder)]);
}

/** The start of FILESPATH, up to any Python. OpenEmbedded's computes the rest, which takes time. */
export function plainFilesPath(store: Datastore): string {
  const raw = rawText(store, 'FILESPATH');
  const python = raw.indexOf('${@');
  return expanded(store, python < 0 ? raw : raw.slice(0, raw.lastIndexOf(':', python) + 1));
}

/**
 * An EXTERNALSRC tree. OpenEmbedded's class runs `git add` there, so its repository is written too.
 */
export function pathsOfWritableTree(tree: string): Required<HostPaths> {
  const checkout = checkoutOf(routeOf(tree).place);
  if (checkout === undefined) return { read: linksIn(tree), write: [tree] };
  const { own, borrowed } = gitStorage(checkout);
  return { read: [checkout, ...borrowed, ...linksIn(tree)], write: [tree, ...own] };
}

/**
 * The paths of an EXTERNALSRC tree with the built-in layer, which only reads it. A checkout around
 * the tree is left out, since no signature covers it.
 */
export function pathsOfReadOnlyTree(tree: string): HostPaths {
  const { own, borrowed } = gitStorage(tree);
  return { read: [tree, ...own, ...borrowed] };
}

function localName(url: string): string {
  const name = url.slice('file://'.length).split(';')[0] ?? '';
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** Where each `file://` address leads on the host, with FILESPATH searched as the fetcher does. */
function findLocalSources(store: Datastore, urls: readonly string[]): string[] {
  let folders: string[] | undefined;
  return urls.map(localName).flatMap((name) => {
    if (path.isAbsolute(name)) return [fixedPrefix(name)];
    folders ??= textSoFar(store, 'FILESPATH')
      .split(':')
      .filter((folder) => fs.existsSync(folder));
    return (
      folders
        .map((folder) => fixedPrefix(`${folder}/${name}`))
        .find((file) => fs.existsSync(file)) ?? []
    );
  });
}

/** Every `file://` source in SRC_URI. */
export function localSources(store: Datastore): string[] {
  return findLocalSources(
    store,
    words(textSoFar(store, 'SRC_URI')).filter((url) => url.startsWith('file://')),
  );
}

/**
 * Only those that are absolute or have `..` in them. Expanding all of SRC_URI could need the
 * network.
 */
export function distantLocalSources(store: Datastore): string[] {
  const written = rawText(store, 'SRC_URI').match(/(?<!\S)file:\/\/[^\s;]+/g) ?? [];
  const urls = written.filter((url) => !url.includes('${@')).map((url) => expanded(store, url));
  return findLocalSources(
    store,
    urls.filter((url) => /^file:\/\/\/|\/\.\.(\/|$)/.test(url)),
  );
}

/** The paths in BAKEBOX_MOUNTS that keep their names. */
export function declaredPaths(store: Datastore): string[] {
  return words(textSoFar(store, 'BAKEBOX_MOUNTS')).flatMap(
    (word) => /^(\/[^:]*)(?::r[ow])?$/.exec(word)?.[1] ?? [],
  );
}

/** Why a container could not see any of these files, and what to do, if the host can tell. */
export function whyNotMounted(files: readonly string[]): string | undefined {
  const file = files.find(
    (each) => path.isAbsolute(each) && (fs.existsSync(each) || linkText(each)),
  );
  if (file === undefined) return undefined;
  const { real, links } = routeOf(file);
  const subject = links.length > 0 ? `${file} leads to ${real}, which` : real;
  if (!fs.existsSync(file)) return `${subject} does not exist. Correct the link.`;
  return isProtectedDirectory(real)
    ? `${subject} is a home directory or part of the system, so it is never mounted in a container. ` +
        'Copy what the recipe needs into the layer, or into a folder of its own.'
    : `${subject} is not mounted in this container. Name it in SRC_URI, or add it to BAKEBOX_MOUNTS.`;
}
