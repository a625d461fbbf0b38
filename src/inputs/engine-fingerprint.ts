import fs from 'node:fs';
import path from 'node:path';
import { PACKAGE_ROOT } from '../common/paths.js';

/**
 * A hash of Bakebox's own code, and so the format version of what can simply be worked out again,
 * such as parse results.
 */
export function engineFingerprint(): string {
  return fs.readFileSync(path.join(PACKAGE_ROOT, 'dist/fingerprint'), 'utf8');
}
