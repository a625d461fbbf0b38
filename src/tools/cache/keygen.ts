import fs from 'node:fs';
import { errorCode, fail } from '../../common/diagnostic.js';
import { generateKeys } from '../../store/team/keys.js';

/**
 * Writes a new private key where only its owner can read it, and gives the public one. It never
 * replaces a file.
 */
export function createSigningKey(file: string): string {
  const { privateKey, publicKey } = generateKeys();
  try {
    fs.writeFileSync(file, privateKey, { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (errorCode(error) === 'EEXIST')
      fail('file-exists', `${file} exists already`, { remedy: 'Name a new file.' });
    if (errorCode(error) === 'ENOENT')
      fail('no-directory', `there is no directory for ${file}`, { remedy: 'Create it first.' });
    throw error;
  }
  return publicKey;
}
