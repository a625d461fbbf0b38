import fs from 'node:fs';
import { fail } from '../common/diagnostic.js';
import { LIMITS } from '../common/limits.js';
import { decodeText } from '../common/text.js';

/** The path to a value in a document, as in `['layers', 0, 'url']`. */
export type Keys = readonly (string | number)[];

export function readText(file: string): string {
  if (fs.statSync(file).size > LIMITS.fileBytes) {
    fail('file-size', `the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`, {
      position: { file },
      remedy: 'Check that it is the right file.',
    });
  }
  return decodeText(fs.readFileSync(file), file);
}
