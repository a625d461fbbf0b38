import { fail } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import type { Datastore } from '../../datastore/datastore.js';

const MOST_VERSIONS = 1000;

/** `1.0.[0-6]:old` stands for seven versions that share the base version `old`. */
function expandEntry(
  entry: string,
  store: Datastore,
): { version: string; base: string | undefined }[] {
  const [pattern = '', base] = entry.split(':');
  const range = /\[(\d+)-(\d+)\]/.exec(pattern);
  if (!range) return [{ version: pattern, base }];
  const [first, last] = [Number(range[1]), Number(range[2])];
  if (last < first || last - first >= MOST_VERSIONS) {
    fail(
      'version-range',
      `${range[0]} in BBVERSIONS is not a range of 1 to ${MOST_VERSIONS} numbers`,
      {
        position: store.origin('BBVERSIONS'),
        remedy: 'Write the lower number first, as in 1.0.[0-6].',
      },
    );
  }
  return Array.from({ length: last - first + 1 }, (_, offset) =>
    entry.replace(range[0], String(first + offset)),
  ).flatMap((each) => expandEntry(each, store));
}

/**
 * One datastore for each version in BBVERSIONS, with PV and BPV set and both among the overrides.
 * The recipe's own version, or else the last, is the unnamed variant.
 */
export function versionVariants(recipe: Datastore): { name: string; store: Datastore }[] {
  const versions = words(recipe.text('BBVERSIONS')).flatMap((entry) => expandEntry(entry, recipe));
  if (versions.length === 0) return [{ name: '', store: recipe }];
  const own = recipe.text('PV');
  const distinct = [...new Map(versions.map((entry) => [entry.version, entry])).values()];
  const unnamed = distinct.find(({ version }) => version === own) ?? distinct.at(-1);
  return distinct.map((entry) => {
    const store = recipe.copy();
    const base = entry.base ?? recipe.text('BPV') ?? own;
    store.assign('PV', entry.version);
    if (base !== undefined) store.assign('BPV', base);
    // The file's own version names the default range, unless it is one of the versions.
    const range =
      entry.base ?? (distinct.some(({ version }) => version === base) ? undefined : base);
    store.extend('OVERRIDES', 'append', `${range ? `:${range}` : ''}:${entry.version}`);
    return { name: entry === unnamed ? '' : entry.version, store };
  });
}
