import { createHmac, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { errorCode } from '../../common/diagnostic.js';
import { digestOf } from './blobs.js';

const KEY_BYTES = 32;

/**
 * Makes digests that show whether a secret has changed. A plain hash would let anyone with a
 * journal test guesses, so these use a random key that is kept outside the journals.
 */
export class SecretKey {
  readonly #file: string;
  #bytes: Buffer | undefined;

  constructor(journal: string) {
    this.#file = path.join(journal, '../../key');
  }

  /** Turns the result of `digestOf` into `KEY-ID:DIGEST`. One in that form already is kept. */
  seal(digest: string): string {
    return digest.includes(':') ? digest : `${this.#mac('id').slice(0, 8)}:${this.#mac(digest)}`;
  }

  /** Whether a digest, sealed or not, is that of the text. Undefined if another key sealed it. */
  matches(digest: string, text: string): boolean | undefined {
    return sameSealed(this.seal(digest), this.seal(digestOf(text)));
  }

  #mac(text: string): string {
    this.#bytes ??= readOrCreate(this.#file);
    return createHmac('sha256', this.#bytes).update(text).digest('hex').slice(0, 32);
  }
}

/** Undefined if the two were made with different keys, and so cannot be compared. */
export function sameSealed(one: string, other: string): boolean | undefined {
  const keyOf = (digest: string): string => digest.slice(0, digest.indexOf(':') + 1);
  return keyOf(one) === keyOf(other) ? one === other : undefined;
}

function readOrCreate(file: string): Buffer {
  const fresh = randomBytes(KEY_BYTES);
  try {
    if (!fs.existsSync(file)) create(file, fresh);
    return fs.readFileSync(file);
  } catch (error) {
    if (!errorCode(error)) throw error;
    // Without a lasting key secrets stay hidden, but a change to one cannot be named.
    return fresh;
  }
}

/** Several workers may try at once. A link appears whole, and only the first one succeeds. */
function create(file: string, key: Buffer): void {
  const draft = `${file}.${randomBytes(6).toString('hex')}`;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(draft, key, { mode: 0o600 });
  try {
    fs.linkSync(draft, file);
  } catch (error) {
    // Some file systems have no hard links.
    if (errorCode(error) !== 'EEXIST') fs.renameSync(draft, file);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}
