import { createHash } from 'node:crypto';
import { byText, words } from '../../common/text.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Value } from '../../datastore/value.js';
import { underBothNames } from '../../syntax/dialect.js';
import { SETTINGS, SETTING_FAMILIES, type Configuration } from '../configuration.js';
import { versionOf } from '../../inputs/file-version.js';
import { layerMatcher } from '../layer-matcher.js';
import { attempt } from './attempt.js';
import { describeLayers } from './layers.js';

const PLAN_SETTINGS = [
  'ASSUME_PROVIDED',
  'BB_MULTI_PROVIDER_ALLOWED',
  'BB_DEFAULT_TASK',
  'EXTRA_IMAGEDEPENDS',
  'BB_RECIPE_VIRTUAL_PROVIDERS',
];
/** These differ from run to run by their nature. */
const NEVER_HASHED = ['BB_ORIGENV', 'BB_CMDLINE'];

export function setting(store: Datastore, name: string): string | undefined {
  return underBothNames(name, (spelling) => store.text(spelling));
}

function pick(
  names: readonly string[],
  read: (name: string) => string | undefined,
): Record<string, string> {
  return Object.fromEntries(
    names.map((name) => [name, read(name)]).filter(([, value]) => value !== undefined),
  );
}

export function summariseConfiguration(
  multiconfig: string,
  store: Datastore,
  homes: ReadonlyMap<string, string>,
  libraryFiles: readonly string[],
): Configuration {
  const layers = describeLayers(store, homes);
  const layerOf = layerMatcher(layers);
  const filePatterns = words(store.text('BBFILES')).sort(
    (a, b) => (layerOf(a)?.priority ?? 0) - (layerOf(b)?.priority ?? 0),
  );
  store.assign('BBFILES_PRIORITIZED', filePatterns.join(' '));
  const keyed = store.copy();
  keyed.expandKeys();
  const preferences = keyed.keys().filter((name) => /^(PREFERRED|REQUIRED)_/.test(name));
  const names = [...SETTINGS, ...keyed.keys().filter((name) => SETTING_FAMILIES.test(name))];
  return {
    multiconfig,
    hash: configurationHash(store, libraryFiles),
    settings: pick(names, (name) => setting(store, name)),
    origins: Object.fromEntries(names.map((name) => [name, store.origin(name)])),
    planSettings: {
      ...pick(preferences, (name) => attempt(() => keyed.text(name))),
      ...pick(PLAN_SETTINGS, (name) => setting(keyed, name)),
    },
    layers,
    filePatterns,
    observedEvents: [
      ...new Set(store.handlers.flatMap(({ events }) => (events.length > 0 ? events : ['*']))),
    ],
  };
}

function comparable(value: Value | undefined): unknown {
  return value && typeof value === 'object' && 'object' in value ? value.pickle : value;
}

function configurationHash(store: Datastore, libraryFiles: readonly string[]): string {
  const ignored = new Set([...NEVER_HASHED, ...words(setting(store, 'BB_HASHCONFIG_IGNORE_VARS'))]);
  const hash = createHash('sha256');
  for (const name of [...store.table.names()].sort(byText)) {
    const entry = store.table.find(name);
    if (!entry || ignored.has(name)) continue;
    // [vardepvalue] means that the expanded text is hashed, as for a revision that Python looks up.
    const standIn = entry.flags?.has('vardepvalue')
      ? attempt(() => store.getFlag(name, 'vardepvalue'))
      : undefined;
    const flags = [...store.flags(name)].map(([flag, value]) => [flag, comparable(value)]);
    hash.update(
      JSON.stringify([
        name,
        comparable(entry.value),
        entry.weak,
        entry.edits,
        entry.variants.length,
        flags,
        standIn,
      ]),
    );
  }
  for (const file of libraryFiles) hash.update(`${file}:${versionOf(file).hash}`);
  return hash.digest('hex');
}
