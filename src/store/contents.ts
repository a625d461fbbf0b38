import type { Hash } from '../common/hash.js';
import { decodeManifest, decodePage, type Page } from './manifest.js';
import { Damage, isHash } from './objects.js';

/** The objects that hold the bytes of a page's files. */
export function leavesOf({ pack, entries }: Page): Hash[] {
  const named = [
    pack,
    ...entries.flatMap((entry) => (entry[0] === 'chunked' ? entry[4] : [])),
  ].filter((name) => name !== null);
  if (!named.every(isHash)) throw new Damage('it refers to an object by a malformed name');
  return named;
}

/**
 * Every object of an output but its manifest. Throws Damage if the manifest or a page cannot be
 * read.
 */
export async function partsOf(
  digest: Hash,
  read: (hash: Hash) => Promise<Buffer>,
): Promise<Hash[]> {
  const parts = new Set<Hash>();
  for (const page of decodeManifest(await read(digest)).pages) {
    for (const leaf of leavesOf(decodePage(await read(page)))) parts.add(leaf);
    parts.add(page);
  }
  return [...parts];
}
