import { fail } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import { releaseHas } from '../../common/release.js';
import type { Datastore } from '../../datastore/datastore.js';
import { tasksOf } from '../../datastore/tasks.js';
import { isEnabled } from '../../datastore/value.js';
import { SkipRecipe } from '../../bridge/errors.js';
import type { RecipeSource, VariantSource } from '../recipe-details.js';
import { anonymousFunctions } from './functions.js';
import { registerHandlers } from './handlers.js';
import type { Reading } from './reading.js';
import { versionVariants } from './versions.js';

export interface Variant {
  readonly name: string;
  readonly store: Datastore;
  /** The reason given to SkipRecipe. */
  readonly skipped: string | undefined;
}

/**
 * Reads a recipe and its appends once, and finishes it and each of its variants, or only the one
 * named.
 */
export function parseRecipe(
  configuration: Datastore,
  source: RecipeSource,
  reading: Reading,
  only?: string,
): Variant[] {
  const store = configuration.copy();
  store.keepsSteps = reading.signing;
  store.assign('__BBMULTICONFIG', source.multiconfig);
  store.assign('__BB_RECIPE_FILE', source.file);
  const { release } = store.family;
  if (releaseHas(release, 'layerNameVariable')) store.assign('FILE_LAYERNAME', source.layer);
  if (source.appends.length > 0) store.assign('__BBAPPEND', source.appends.join(' '));
  const skipped = skipReason(() => {
    reading.read(store, source.file, undefined, true);
    for (const append of source.appends) reading.read(store, append);
    if (releaseHas(release, 'deferredInheritsPerVariant')) return;
    if (reading.deferred(store).length > 0) reading.view?.showFolders(store);
    reading.inheritDeferred(store);
  });
  if (skipped !== undefined) return [{ name: '', store, skipped }];
  return versionVariants(store)
    .filter(
      ({ name }) =>
        only === undefined || name === '' || only === name || only.startsWith(`${name}-`),
    )
    .flatMap((version) => classVariants(version.name, version.store, source.file, reading, only));
}

/** One variant, which must not skip itself. */
export function parseVariant(
  configuration: Datastore,
  source: VariantSource,
  reading: Reading,
): Datastore {
  const variant = parseRecipe(configuration, source, reading, source.variant).find(
    ({ name }) => name === source.variant,
  );
  if (variant && variant.skipped === undefined) {
    reading.view?.showSources(variant.store);
    return variant.store;
  }
  return fail(
    'skipped-recipe',
    variant
      ? `the recipe is skipped: ${variant.skipped}`
      : `the recipe no longer has the variant ${source.variant}`,
    {
      position: { file: source.file },
      remedy: 'If it was not so a moment ago, its metadata depends on something that has changed.',
    },
  );
}

export function skipReason(work: () => void): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof SkipRecipe) return error.message;
    throw error;
  }
}

function classVariants(
  prefix: string,
  unfinished: Datastore,
  file: string,
  reading: Reading,
  only: string | undefined,
): Variant[] {
  const finished = (name: string, store: Datastore, className?: string): Variant => ({
    name,
    store,
    skipped: skipReason(() => {
      inheritLast(store, className, file, reading);
      finish(store, file, reading);
    }),
  });
  const plain = finished(prefix, unfinished.copy());
  if (only === prefix) return [plain];
  // Python may change BBCLASSEXTEND and PN, so they are taken from the finished recipe.
  const extensions = plain.store.text('BBCLASSEXTEND') ?? '';
  const pn = plain.store.text('PN');
  const extended = [...new Set(words(extensions))].flatMap((extension) => {
    const name = prefix ? `${prefix}-${extension}` : extension;
    if (only !== undefined && name !== only) return [];
    const store = unfinished.copy();
    const [className = '', argument] = extension.split(':');
    store.set('BBCLASSEXTEND', extensions);
    if (argument === undefined) {
      store.set('PN', `${pn}-${className}`);
    } else {
      store.set('BBEXTENDCURR', className);
      store.set('BBEXTENDVARIANT', argument);
    }
    return [finished(name, store, className)];
  });
  return [plain, ...extended];
}

/** Inherits what was deferred, and the class that makes this variant, if there is one. */
function inheritLast(
  store: Datastore,
  className: string | undefined,
  file: string,
  reading: Reading,
): void {
  const from = store.origin('BBCLASSEXTEND');
  reading.view?.showFolders(store);
  if (!releaseHas(store.family.release, 'deferredInheritsPerVariant')) {
    if (className !== undefined) reading.inherit(store, className, from, true);
    return;
  }
  if (className !== undefined) reading.defer(store, className, from);
  reading.context.bridge.fire(store, 'bb.event.RecipePreDeferredInherits', () => [
    file,
    reading.deferred(store),
  ]);
  reading.inheritDeferred(store);
}

function finish(store: Datastore, file: string, reading: Reading): void {
  const { bridge, warn } = reading.context;
  const global = store.handlers;
  try {
    registerHandlers(store);
    bridge.fire(store, 'bb.event.RecipePreFinalise', () => [file]);
    store.expandKeys((from, to) =>
      warn({
        code: 'key-replaced',
        message: `${from} replaces the value of ${to}`,
        position: store.origin(from),
      }),
    );
    reading.view?.showBeforePython(store);
    bridge.fire(store, 'bb.event.RecipePostKeyExpansion', () => [file]);
    bridge.run(store, anonymousFunctions(store));
    reading.view?.showFolders(store);
    bridge.fire(store, 'bb.event.RecipeTaskPreProcess', () => [file, tasksOf(store)]);
    if (releaseHas(store.family.release, 'recipeVirtualProviders')) resolveRecipeProviders(store);
    store.assign(
      'BBINCLUDED',
      `${store.text('BBINCLUDED')} ${[...reading.files.keys()].join(' ')}`,
    );
    bridge.fire(store, 'bb.event.RecipeParsed', () => [file]);
    reading.uncacheable ||= isEnabled(store.text('BB_DONT_CACHE'));
  } finally {
    store.handlers = global;
  }
}

/** Names in BB_RECIPE_VIRTUAL_PROVIDERS are settled by each recipe's own PREFERRED_PROVIDER. */
function resolveRecipeProviders(store: Datastore): void {
  const virtual = words(store.text('BB_RECIPE_VIRTUAL_PROVIDERS'));
  const resolve = (name: string): string =>
    !virtual.includes(name)
      ? name
      : store.text(`PREFERRED_PROVIDER_${name}`) ||
        fail(
          'no-provider',
          `${name} is in BB_RECIPE_VIRTUAL_PROVIDERS, but PREFERRED_PROVIDER_${name} is not set`,
          {
            position: store.origin('DEPENDS'),
            remedy: 'Set it in the configuration or in this recipe.',
          },
        );
  const { value: depends, fromHost } = store.family.hostReads.watch(() =>
    words(store.text('DEPENDS')).map(resolve).join(' '),
  );
  const flags = tasksOf(store).map(
    (task) =>
      [
        task,
        words(store.flagText(task, 'depends'))
          .map((entry) => entry.replace(/^[^:]+/, resolve))
          .join(' '),
      ] as const,
  );
  store.set('DEPENDS', depends, { position: store.origin('DEPENDS'), fromHost });
  for (const [task, text] of flags) store.setFlag(task, 'depends', text);
}
