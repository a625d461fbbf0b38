import type { Hash } from '../common/hash.js';
import { Damage, isHash } from './objects.js';
import type { RawPath } from './walk.js';

/** Names the cache's directory, so that Bakeboxes with different formats can share a cache. */
export const FORMAT_VERSION = 1;

export const CHUNK_BYTES = 1 << 22;

/**
 * Chunks of one file that are in flight together, so that hashing one overlaps the transfer of
 * others.
 */
export const LANES = 3;

/**
 * A path starts with the position of its output directory in the task's list, as in `0/usr/bin`.
 */
export type Entry =
  | readonly [kind: 'directory', path: RawPath, mode: number]
  | readonly [kind: 'symlink', path: RawPath, target: RawPath]
  | readonly [kind: 'hardlink', path: RawPath, earlier: RawPath]
  | readonly [kind: 'packed', path: RawPath, mode: number, size: number, offset: number]
  | readonly [
      kind: 'chunked',
      path: RawPath,
      mode: number,
      size: number,
      chunks: readonly (Hash | null)[],
    ];

/**
 * A run of entries. The bytes of its small files are together in `pack`. A null chunk is all zeros.
 */
export interface Page {
  readonly pack: Hash | null;
  readonly entries: readonly Entry[];
}

/** The root object of an output. Its hash is the output's digest. */
export interface Manifest {
  readonly version: number;
  readonly directories: number;
  readonly pages: readonly Hash[];
}

export function encode(value: Manifest | Page): Buffer {
  return Buffer.from(JSON.stringify(value), 'latin1');
}

function decode<Shape>(data: Buffer, isValid: (value: Partial<Shape>) => boolean): Shape {
  try {
    const value = JSON.parse(data.toString('latin1'));
    if (isValid(value)) return value;
  } catch {
    // Reported below, like any other shape that we never write.
  }
  throw new Damage('its list of files is malformed');
}

const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;
const isMode = (value: number): boolean => isCount(value) && value <= 0o7777;
const isPath = (value: RawPath): boolean =>
  typeof value === 'string' && /^[^\0\u0100-\uffff]+$/.test(value);

function isEntry(entry: Entry): boolean {
  if (!isPath(entry[1])) return false;
  switch (entry[0]) {
    case 'directory':
      return isMode(entry[2]);
    case 'symlink':
    case 'hardlink':
      return isPath(entry[2]);
    case 'packed':
      return isMode(entry[2]) && isCount(entry[3]) && isCount(entry[4]);
    case 'chunked':
      return (
        isMode(entry[2]) &&
        isCount(entry[3]) &&
        Array.isArray(entry[4]) &&
        entry[4].length === Math.ceil(entry[3] / CHUNK_BYTES)
      );
    default:
      return false;
  }
}

export function decodeManifest(data: Buffer): Manifest {
  return decode<Manifest>(
    data,
    ({ version, pages }) =>
      version === FORMAT_VERSION && Array.isArray(pages) && pages.every(isHash),
  );
}

export function decodePage(data: Buffer): Page {
  return decode<Page>(data, ({ entries }) => Array.isArray(entries) && entries.every(isEntry));
}
