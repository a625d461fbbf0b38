import fs from 'node:fs';
import path from 'node:path';
import type { Library } from '../datastore/value.js';
import { statusOf } from './file-version.js';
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

/** The other modules and packages in a library's directory, which can be imported too. */
export function packagesBeside({ directory }: Place): Place[] {
  const names = statusOf(directory)?.isDirectory() ? fs.readdirSync(directory).sort() : [];
  return names
    .filter((name) => /^\w+(\.py)?$/.test(name) && name !== '__pycache__')
    .map((name) => ({ directory, namespace: name.replace(/\.py$/, '') }));
}
