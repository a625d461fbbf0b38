import path from 'node:path';
import { sha256, type Hash } from '../common/hash.js';
import { byText } from '../common/text.js';
import { releaseHas, type Release } from '../common/release.js';
import { isSignedByBitBake, type Checksum } from '../inputs/file-checksums.js';

export interface SignatureParts {
  /** The release of BitBake that the layers expect. */
  readonly release: Release;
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
  const mark = file.indexOf('/./');
  return mark < 0 ? path.basename(file) : file.slice(mark + 1);
}

/** `virtual:native:/layer/zlib/zlib.bb:do_fetch` gives `zlib/zlib.bb:do_fetch:virtual:native`. */
function shortId(id: string): string {
  const [, multiconfig, variant, file = ''] = /^(?:(mc:[^:]*):)?(?:([^/]+):)?(.*)$/s.exec(id) ?? [];
  return [file.split('/').slice(-2).join('/'), variant, multiconfig].filter(Boolean).join(':');
}

function dependencyParts({ release, dependencies }: SignatureParts): string[] {
  const byName = releaseHas(release, 'dependenciesSortedByName');
  return dependencies
    .map(({ label, id, unihash }) => ({ key: byName ? label : shortId(id), id, unihash }))
    .sort((a, b) => byText(a.key, b.key) || byText(a.id, b.id))
    .map(({ unihash }) => unihash);
}

function fileText(release: Release, files: readonly Checksum[]): string {
  const byPath = releaseHas(release, 'checksumsSortedByPath');
  const byName = releaseHas(release, 'checksumsSortedByName');
  const isNamed = releaseHas(release, 'checksumsNamed');
  // Each line is a sort key and the text to hash. Plain strings sort many times faster than
  // objects.
  const lines = files.filter(isSignedByBitBake).map(({ path: file, md5 }) => {
    const isInDirectory = file.includes('/./');
    const key = isInDirectory || byName ? fileName(file) : file;
    return `${byPath ? key : md5}\0${isNamed && isInDirectory ? fileName(file) : ''}${md5}`;
  });
  return lines
    .sort()
    .map((line) => line.slice(line.indexOf('\0') + 1))
    .join('');
}

const fileTexts = perFileList(() => new Map<Release, string>());

/** The same hash as BitBake's basichash gives. */
export function taskHash(parts: SignatureParts): Hash {
  const { release, baseHash, files, taint = '' } = parts;
  const known = fileTexts(files);
  if (!known.has(release)) known.set(release, fileText(release, files));
  return sha256([baseHash, ...dependencyParts(parts), known.get(release), taint].join(''));
}

/**
 * Part of every key of Bakebox's own. Raising it makes every result be built once more, which is
 * needed when an earlier release may have cached a wrong one.
 */
export const EPOCH = 1;

/** Computes something of a task's input files once, although several tasks may have the same. */
export function perFileList<T>(
  compute: (files: readonly Checksum[]) => T,
): (files: readonly Checksum[]) => T {
  const known = new WeakMap<readonly Checksum[], T>();
  return (files) => {
    if (!known.has(files)) known.set(files, compute(files));
    return known.get(files) as T;
  };
}

/** Covers all that is known of the files, except where the listed ones are. */
export const filesHash = perFileList((files) => {
  const lines = files.map(
    ({ origin, path: file, md5, shape }) => `${md5}\0${origin}\0${fileName(file)}\0${shape}`,
  );
  return sha256(JSON.stringify(lines.sort()));
});

/**
 * What a signature leaves out but a result depends on: the image, further hashes such as
 * `filesHash`, and the same for every task upstream.
 */
export function environmentHash(
  image: string,
  hashes: readonly string[],
  upstream: readonly Hash[],
): Hash {
  return sha256(JSON.stringify([image, hashes, [...new Set(upstream)].sort(byText)]));
}
