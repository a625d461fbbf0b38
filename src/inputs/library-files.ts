import path from 'node:path';
import type { Library } from '../datastore/value.js';
import { metadataFilesUnder } from './walk.js';

/** The Python files that `addpylib` has named. */
export function libraryFiles({ libraries }: { readonly libraries: readonly Library[] }): string[] {
  return libraries.flatMap(({ directory, namespace }) => [
    ...metadataFilesUnder(path.join(directory, namespace), /\.py$/, ''),
    path.join(directory, `${namespace}.py`),
  ]);
}
