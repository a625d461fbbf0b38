import type { Hash } from '../../common/hash.js';
import { FORMAT_VERSION } from '../manifest.js';

/** Files by name, in a directory or on a server. */
export interface BlobStore {
  /** How many requests of one kind are worth having under way together. */
  readonly width: number;
  /**
   * Undefined if it is not there. Of a file that is longer than `limit`, more than `limit` bytes
   * but maybe not all.
   */
  get(name: string, limit: number): Promise<Buffer | undefined>;
  has(name: string, size: number): Promise<boolean>;
  /** Nobody sees a part of it. */
  put(name: string, data: Buffer): Promise<void>;
  close(): Promise<void>;
}

/** Records that are kept apart from the objects. */
export interface Index {
  getMany(keys: readonly Hash[]): Promise<(string | undefined)[]>;
  set(key: Hash, text: string): Promise<void>;
  close(): Promise<void>;
}

/** Called as bytes are transferred, which shows that a long transfer is not stuck. */
export type Meter = (bytes: number) => void;

/** An error from the server that a retry would not fix. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly remedy: string,
  ) {
    super(message);
  }
}

export function storedName(kind: 'objects' | 'records', hash: Hash): string {
  return `v${FORMAT_VERSION}/${kind}/${hash.slice(0, 2)}/${hash.slice(2)}`;
}

/** Each piece is counted as transferred when the next one is requested. */
export function* inPieces(data: Buffer, size: number, meter: Meter): Generator<Buffer> {
  for (let start = 0; start < data.length; start += size) {
    const piece = data.subarray(start, start + size);
    yield piece;
    meter(piece.length);
  }
}
