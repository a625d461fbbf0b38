import path from 'node:path';
import type { Library } from '../datastore/value.js';
import { metadataFilesUnder } from './walk.js';

type Place = Pick<Library, 'directory' | 'namespace'>;

/** The Python files of the packages that the configuration imports, by `addpylib` or by itself. */
export function libraryFiles(of: {
  readonly libraries: readonly Place[];
  readonly importedPackages?: readonly Place[];
}): string[] {
  const places = [...of.libraries, ...(of.importedPackages ?? [])];
  const packages = new Set(
    places.map(({ directory, namespace }) => path.join(directory, namespace)),
  );
  return [...packages].flatMap((at) => [...metadataFilesUnder(at, /\.py$/, ''), `${at}.py`]);
}
