import fs from 'node:fs';
import path from 'node:path';
import { PACKAGE_ROOT } from '../common/paths.js';

/**
 * A hash of Bakebox's own code. It serves as the format version of caches that can be rebuilt, such
 * as the parse cache.
 */
export function engineFingerprint(): string {
  return fs.readFileSync(path.join(PACKAGE_ROOT, 'dist/fingerprint'), 'utf8');
}
