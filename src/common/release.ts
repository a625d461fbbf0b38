// What differs between releases of BitBake. The table is shared with bakebox/release.py.
import fs from 'node:fs';
import path from 'node:path';
import { PACKAGE_ROOT } from './paths.js';
import { compareVersions } from './versions.js';

/** The features that TypeScript asks about. The table says what each means. */
export type Feature =
  | 'anyOverrideDeletable'
  | 'backquotesEscaped'
  | 'baseHashesUnlisted'
  | 'booleanFlags'
  | 'bracesInInlinePython'
  | 'cacheDirectoryVariable'
  | 'checksumsNamed'
  | 'checksumsSortedByName'
  | 'checksumsSortedByPath'
  | 'classFolders'
  | 'colonOverrides'
  | 'deferredInheritsPerVariant'
  | 'dependenciesSortedByName'
  | 'exportedFunctionsMarked'
  | 'exportedFunctionsPassFlags'
  | 'flagsExcludedByWord'
  | 'ignoredWordTestsUnsigned'
  | 'inactiveAppendLeavesUnset'
  | 'layerNameVariable'
  | 'layerSeriesHidden'
  | 'libraryTextSigned'
  | 'networkFlag'
  | 'otherConfigurationsHashed'
  | 'plainAssumedNames'
  | 'quotedSubstitutions'
  | 'recipeVirtualProviders'
  | 'renamedVariablesRefused'
  | 'severalTasksInAddtask'
  | 'severalTasksInDeltask'
  | 'unnamedDefaultConfiguration'
  | 'valueExclusionUnsigned'
  | 'weakFlagDefaults'
  | 'wordTestsInRemovalsSigned';

/** The BitBake whose behaviour is followed. */
export interface Release {
  /** Its `bb.__version__`, which stays the same through most point releases. */
  readonly version: string;
  /** The features in which it differs from the newest point release of its branch. */
  readonly exceptions?: Readonly<Record<string, boolean>>;
}

interface FeatureEntry {
  /** The first version that had it from the start. */
  readonly since: string;
  /** Older versions that gained it, each with the point release: 19 stands for Yocto 5.0.19. */
  readonly backports?: Readonly<Record<string, number>>;
  /** A file under lib/bb of a checkout, and a pattern that it matches if it has the feature. */
  readonly sign?: { readonly file: string; readonly pattern: string };
  /** Whether the legacy dialect lacks it even with the built-in layer. */
  readonly ofDialect?: boolean;
}

interface Series {
  readonly yocto: string;
  /** The version of its newest point release. */
  readonly bitbake: string;
  /** Other versions that it has had, each with the last point release to have it. */
  readonly earlier?: Readonly<Record<string, number>>;
  /** The built-in image that its OpenEmbedded-Core needs, if that is not `openembedded`. */
  readonly image?: string;
}

interface ReleaseTable {
  /** The series of OpenEmbedded, oldest first. */
  readonly series: Readonly<Record<string, Series>>;
  readonly defaults: Readonly<Record<'legacy' | 'modern', string>>;
  readonly features: Readonly<Record<string, FeatureEntry>>;
}

const TABLE_FILE = path.join(PACKAGE_ROOT, 'src/python/bakebox/releases.json');
let loaded: ReleaseTable | undefined;

export function releaseTable(): ReleaseTable {
  return (loaded ??= JSON.parse(fs.readFileSync(TABLE_FILE, 'utf8')) as ReleaseTable);
}

/** `2.8` for 2.8.1. An odd version leads up to the next even one, so 2.9.1 gives `2.10`. */
export function branchOf(version: string): string {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return `${major}.${minor + (minor % 2)}`;
}

const featureSets = new WeakMap<Release, ReadonlySet<string>>();

function featuresOf({ version, exceptions }: Release): Set<string> {
  const branch = branchOf(version);
  const present = Object.entries(releaseTable().features).filter(
    ([name, { since, backports = {} }]) =>
      exceptions?.[name] ?? (branch in backports || compareVersions(branch, since) >= 0),
  );
  return new Set(present.map(([name]) => name));
}

export function releaseHas(release: Release, feature: Feature): boolean {
  let features = featureSets.get(release);
  if (!features) featureSets.set(release, (features = featuresOf(release)));
  return features.has(feature);
}

/** The built-in image whose Python and compiler suit this release's OpenEmbedded-Core. */
export function openEmbeddedImage({ version }: Release): string {
  const series = Object.values(releaseTable().series).find(
    ({ bitbake }) => compareVersions(branchOf(bitbake), branchOf(version)) >= 0,
  );
  return series?.image ?? 'openembedded';
}

/** The release that is assumed for a way of writing overrides, when nothing names one. */
export function defaultRelease(dialect: 'legacy' | 'modern'): Release {
  return { version: releaseTable().defaults[dialect] };
}
