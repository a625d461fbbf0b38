import { createHash } from 'node:crypto';

/** A SHA-256 digest as 64 hexadecimal digits. */
export type Hash = string & { readonly brand: 'Hash' };

export function sha256(data: string | Uint8Array): Hash {
  return createHash('sha256').update(data).digest('hex') as Hash;
}
