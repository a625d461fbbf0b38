// What differs between releases of BitBake. The table is shared with bakebox/release.py.
import fs from 'node:fs';
import path from 'node:path';
import { PACKAGE_ROOT } from './paths.js';
import { compareVersions } from './versions.js';

/** The features that TypeScript asks about. The table says what each means. */
export type Feature =
  | 'checksumsSortedByName'
  | 'colonOverrides'
  | 'networkFlag'
  | 'quotedSubstitutions'
  | 'recipeVirtualProviders'
  | 'renamedVariablesRefused'
  | 'unnamedDefaultConfiguration';

interface ReleaseTable {
  /** The release of BitBake for each series of OpenEmbedded, oldest first. */
  readonly series: Readonly<Record<string, string>>;
  readonly defaults: Readonly<Record<'legacy' | 'modern', string>>;
  readonly features: Readonly<Record<Feature, { readonly since: string }>>;
}

const TABLE_FILE = path.join(PACKAGE_ROOT, 'src/python/bakebox/releases.json');
let loaded: ReleaseTable | undefined;

function table(): ReleaseTable {
  return (loaded ??= JSON.parse(fs.readFileSync(TABLE_FILE, 'utf8')) as ReleaseTable);
}

/** `release` is a version of BitBake, such as `2.8.1`. */
export function releaseHas(release: string, feature: Feature): boolean {
  return compareVersions(release, table().features[feature].since) >= 0;
}

/** The release for the newest of these series of OpenEmbedded. Undefined if none is known. */
export function releaseOfSeries(names: readonly string[]): string | undefined {
  return Object.entries(table().series).findLast(([name]) => names.includes(name))?.[1];
}

/** The release that is assumed for a way of writing overrides, when the layers name none. */
export function defaultRelease(dialect: 'legacy' | 'modern'): string {
  return table().defaults[dialect];
}
