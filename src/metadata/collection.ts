import path from 'node:path';
import { fail, messageOf, type Diagnostic } from '../common/diagnostic.js';
import { glob, rememberingListings } from '../common/glob.js';
import { pythonRegex } from '../common/python-regex.js';
import { words } from '../common/text.js';
import { isEnabled } from '../datastore/value.js';
import type { Configuration } from './configuration.js';
import { statusOf } from '../inputs/file-version.js';
import { layerMatcher } from './layer-matcher.js';
import type { RecipeSource } from './recipe-details.js';
import { metadataFilesUnder } from '../inputs/walk.js';

/** The recipe files of one configuration. */
export interface Collection {
  readonly sources: readonly RecipeSource[];
  readonly priorities: ReadonlyMap<string, number>;
  readonly masked: number;
  /** Appends that match no recipe. */
  readonly dangling: readonly string[];
}

function masks({ settings, origins }: Configuration): RegExp[] {
  return words(settings.BBMASK).map((pattern) => {
    try {
      // Old configurations build the mask up with a leading |, which alone would match everything.
      return pythonRegex(pattern.replace(/^\|/, ''));
    } catch (error) {
      return fail(
        'mask',
        `"${pattern}" in BBMASK is not a regular expression: ${messageOf(error)}`,
        {
          position: origins['BBMASK'],
          remedy: "Use Python's syntax, with a backslash before characters such as + and (.",
        },
      );
    }
  });
}

/** Finds appends by the recipe's file name. `%` in an append's name stands for the rest. */
function appendFinder(appends: readonly string[]): (recipe: string) => string[] {
  const exact = new Map<string, number[]>();
  const wild: [prefix: string, index: number][] = [];
  for (const [index, file] of appends.entries()) {
    const name = path.basename(file, '.bbappend');
    if (name.includes('%')) wild.push([name.slice(0, name.indexOf('%')), index]);
    else exact.set(name, [...(exact.get(name) ?? []), index]);
  }
  return (recipe) => {
    const name = path.basename(recipe);
    const matches = [
      ...(exact.get(name.slice(0, -3)) ?? []),
      ...wild.filter(([prefix]) => name.startsWith(prefix)).map(([, index]) => index),
    ];
    return matches.sort((a, b) => a - b).map((index) => appends[index] ?? '');
  };
}

export function collect(configuration: Configuration, buildDirectory: string): Collection {
  const list = rememberingListings();
  const found = new Set(
    configuration.filePatterns
      .flatMap((written) => {
        const pattern = path.isAbsolute(written) ? written : path.join(buildDirectory, written);
        const status = statusOf(pattern);
        if (status?.isDirectory())
          return metadataFilesUnder(pattern, /\.bb(append)?$/, buildDirectory);
        return status ? [pattern] : glob(pattern, list);
      })
      .filter((file) => /\.bb(append)?$/.test(file)),
  );
  const hidden = masks(configuration);
  const files = [...found].filter((file) => !hidden.some((mask) => file.search(mask) >= 0));
  const appends = files.filter((file) => file.endsWith('.bbappend'));
  const appendsOf = appendFinder(appends);
  const layerOf = layerMatcher(configuration.layers);
  const { multiconfig } = configuration;
  const sources = files
    .filter((file) => file.endsWith('.bb'))
    .map((file) => ({
      file,
      appends: appendsOf(file),
      layer: layerOf(file)?.name ?? null,
      multiconfig,
    }));
  const applied = new Set(sources.flatMap((source) => source.appends));
  return {
    sources,
    priorities: new Map(sources.map(({ file }) => [file, layerOf(file)?.priority ?? 0])),
    masked: found.size - files.length,
    dangling: appends.filter((append) => !applied.has(append)),
  };
}

/**
 * An append that no configuration applies is an error, or with BB_DANGLINGAPPENDS_WARNONLY a
 * warning.
 */
export function checkAppends(
  collections: readonly Collection[],
  main: Configuration,
  warn: (diagnostic: Diagnostic) => void,
): void {
  const applied = new Set(
    collections.flatMap(({ sources }) => sources.flatMap((source) => source.appends)),
  );
  const dangling = [...new Set(collections.flatMap((collection) => collection.dangling))].filter(
    (append) => !applied.has(append),
  );
  if (dangling.length === 0) return;
  const message =
    dangling.length > 1 ? 'no recipe matches these appends' : 'no recipe matches this append';
  const more = {
    details: dangling,
    remedy:
      'Name an append exactly as its recipe, with % for the version if need be, or list it in BBMASK.',
  };
  if (isEnabled(main.settings.BB_DANGLINGAPPENDS_WARNONLY))
    warn({ code: 'dangling-append', message, ...more });
  else fail('dangling-append', message, more);
}
