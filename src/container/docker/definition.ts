import fs from 'node:fs';
import path from 'node:path';
import { contextDigest, listEntries, type ContextEntry } from './build-context.js';

/** Everything that an image is built from. */
export interface Definition {
  readonly digest: string;
  /**
   * Names the image on the engine. It changes with the digest, so an edited definition is an absent
   * image.
   */
  readonly tag: string;
  readonly entries: readonly ContextEntry[];
}

export function define(repository: string, entries: readonly ContextEntry[]): Definition {
  const digest = contextDigest(entries);
  return {
    digest,
    tag: `bakebox/${repository}:${digest.slice('sha256:'.length).slice(0, 16)}`,
    entries,
  };
}

const SHARED_FILES = ['Dockerfile', 'dpkg.cfg', 'provision.sh'];

/**
 * The files that all built-in images share, and this image's folder as image/. Installers change
 * modes, so none count.
 */
export function builtInDefinition(directory: string): Definition {
  const shared = listEntries(path.dirname(directory), {
    includes: (name) => SHARED_FILES.includes(name),
    enters: () => false,
  });
  const own = listEntries(directory).map((entry) => ({ ...entry, name: `image/${entry.name}` }));
  const entries = [...shared, ...own].map((entry) =>
    entry.type === 'file' ? { ...entry, mode: 0o644 } : entry,
  );
  return define(path.basename(directory), entries);
}

export const USUAL_SUITE = 'bookworm';

/** The Debian release that a built-in image is made from. */
export function suiteOf(directory: string): string {
  const file = path.join(directory, 'suite');
  return fs.existsSync(file) ? fs.readFileSync(file, 'utf8').trim() : USUAL_SUITE;
}

export function listedPackages(directory: string): string[] {
  return fs
    .readFileSync(path.join(directory, 'packages.txt'), 'utf8')
    .replace(/#.*/gu, '')
    .split(/\s+/u)
    .filter(Boolean);
}
