// Learns the release from a checkout of BitBake. Its files are only read, and never run.
import fs from 'node:fs';
import path from 'node:path';
import { releaseHas, releaseTable, type Feature, type Release } from '../../common/release.js';
import { compareVersions } from '../../common/versions.js';
import { statusOf } from '../../inputs/file-version.js';
import { releaseOfVersion } from './names.js';

export interface Checkout {
  readonly directory: string;
  readonly place: 'beside the layers' | 'on PATH';
  readonly release: Release;
}

/** A file's text, or the empty text if it cannot be read. */
export type ReadText = (file: string) => string;

const VERSION = /^__version__\s*=\s*["'](\d+\.\d+(?:\.\d+)*)["']/m;

/** Point releases share a version, so what a branch gained later is looked for in its code. */
function releaseIn(directory: string, read: ReadText): Release | undefined {
  const library = path.join(directory, 'lib/bb');
  const version = VERSION.exec(read(path.join(library, '__init__.py')))?.[1];
  if (!version) return undefined;
  const newest = { version };
  const exceptions = new Map(Object.entries(releaseOfVersion(version).exceptions ?? {}));
  for (const [name, { since, sign }] of Object.entries(releaseTable().features)) {
    const text = sign && compareVersions(version, since) < 0 && read(path.join(library, sign.file));
    if (!text) continue;
    const isPresent = new RegExp(sign.pattern).test(text);
    if (isPresent === releaseHas(newest, name as Feature)) exceptions.delete(name);
    else exceptions.set(name, isPresent);
  }
  return exceptions.size > 0 ? { version, exceptions: Object.fromEntries(exceptions) } : newest;
}

/**
 * Poky and Isar keep BitBake next to their layers. OpenEmbedded-Core also looks for it one folder
 * higher.
 */
function foldersBeside(layers: readonly string[], core: string | undefined): string[] {
  const aroundCore = (core === undefined ? [] : [core, fs.realpathSync(core)]).flatMap((layer) => [
    path.join(layer, '../bitbake'),
    path.join(layer, '../../bitbake'),
  ]);
  return [...aroundCore, ...layers.map((layer) => path.join(layer, '../bitbake'))];
}

/** The folder above the first `bitbake` on PATH, which is the one that a shell would run. */
function folderOnPath(searchPath: string): string[] {
  const program = searchPath
    .split(':')
    .filter((directory) => path.isAbsolute(directory))
    .map((directory) => path.join(directory, 'bitbake'))
    .find((file) => statusOf(file)?.isFile());
  return program ? [path.join(fs.realpathSync(program), '../..')] : [];
}

/** Those beside the layers come first. `core` is the layer that has conf/bitbake.conf. */
export function findCheckouts(
  layers: readonly string[],
  core: string | undefined,
  searchPath: string,
  read: ReadText,
): Checkout[] {
  const beside = new Set(foldersBeside(layers, core));
  return [...new Set([...beside, ...folderOnPath(searchPath)])].flatMap((directory) => {
    const release = releaseIn(directory, read);
    const place = beside.has(directory) ? 'beside the layers' : 'on PATH';
    return release ? [{ directory, place, release } as const] : [];
  });
}
