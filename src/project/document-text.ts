import { readRegularFile } from '../common/regular-file.js';
import { decodeText } from '../common/text.js';

/** The path to a value in a document, as in `['layers', 0, 'url']`. */
export type Keys = readonly (string | number)[];

export function readText(file: string): string {
  return decodeText(readRegularFile(file), file);
}
