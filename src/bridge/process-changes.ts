import type { Library } from '../datastore/value.js';

/** Where a layer's Python package is, or would be: `directory/namespace`, or that with `.py`. */
export type PackagePlace = Pick<Library, 'directory' | 'namespace'>;

/**
 * What Python did to its own process in one session that read the configuration, such as extending
 * `sys.path`. Every later session repeats it. Only bakebox/carry/ reads the other fields, which may
 * hold secrets and so are never stored.
 */
export interface ProcessChanges {
  /** The layers' packages that were imported. */
  readonly packages: readonly PackagePlace[];
}
