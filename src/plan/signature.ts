import path from 'node:path';
import { sha256, type Hash } from '../common/hash.js';
import { byText } from '../common/text.js';
import { releaseHas } from '../common/release.js';
import type { Checksum } from '../inputs/file-checksums.js';

export interface SignatureParts {
  /** The release of BitBake that the layers expect. */
  readonly release: string;
  readonly baseHash: Hash;
  readonly dependencies: readonly {
    readonly label: string;
    readonly id: string;
    readonly unihash: string;
  }[];
  readonly files: readonly Checksum[];
  /** Random text that makes a forced or [nostamp] task differ from every earlier run. */
  readonly taint: string | undefined;
}

/**
 * The name under which a file is hashed: its path below a listed directory, or else its base name.
 */
export function fileName(file: string): string {
  const below = file.split('/./')[1];
  return below === undefined ? path.basename(file) : `./${below}`;
}

/** The same hash as BitBake's basichash gives. */
export function taskHash({
  release,
  baseHash,
  dependencies,
  files,
  taint = '',
}: SignatureParts): Hash {
  const upstream = dependencies
    .toSorted((a, b) => byText(a.label, b.label) || byText(a.id, b.id))
    .map(({ unihash }) => unihash);
  const nameOf = (file: string): string =>
    file.includes('/./') || releaseHas(release, 'checksumsSortedByName') ? fileName(file) : file;
  const contents = files
    .filter(({ md5 }) => md5)
    .map(({ path: file, md5 }) => ({ name: nameOf(file), md5 }))
    .sort((a, b) => byText(a.name, b.name))
    .map(({ name, md5 }) => (name.startsWith('./') ? name + md5 : md5));
  return sha256(baseHash + upstream.join('') + contents.join('') + taint);
}

/**
 * What a signature leaves out but a result depends on: the image, the names and modes of input
 * files, and the same for every task upstream.
 */
export function environmentHash(
  image: string,
  files: readonly Checksum[],
  upstream: readonly Hash[],
): Hash {
  const shapes = files
    .map((file) => [fileName(file.path), file.md5, file.shape].join('\0'))
    .sort(byText);
  return sha256(JSON.stringify([image, shapes, [...new Set(upstream)].sort(byText)]));
}
