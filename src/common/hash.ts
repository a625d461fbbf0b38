import { createHash } from 'node:crypto';
import fs from 'node:fs';

/** A SHA-256 digest as 64 hexadecimal digits. */
export type Hash = string & { readonly brand: 'Hash' };

export function sha256(data: string | Uint8Array): Hash {
  return createHash('sha256').update(data).digest('hex') as Hash;
}

/** Reads the file through `buffer`, so that a large one is never in memory whole. */
export function hashFile(algorithm: string, file: string | Buffer, buffer: Buffer): string {
  const hash = createHash(algorithm);
  const descriptor = fs.openSync(file, 'r');
  try {
    for (let size; (size = fs.readSync(descriptor, buffer)) > 0;)
      hash.update(buffer.subarray(0, size));
  } finally {
    fs.closeSync(descriptor);
  }
  return hash.digest('hex');
}
