import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { checkoutOf, gitStorage } from '../../common/git-storage.js';
import { fixedPrefix } from '../../common/glob.js';
import { refuseProtectedDirectory } from '../../common/paths.js';
import { words } from '../../common/text.js';
import type { Mount } from '../../container/executor.js';
import { routeOf } from '../../container/route.js';
import type { Datastore } from '../../datastore/datastore.js';
import { linksIn, refuseBrokenLink } from '../../bridge/links.js';
import { ifPresent, inPlace, readable, shows, simplify, type Bind } from '../../bridge/mounts.js';

// The rules for mounts that both build models share.

/** Where the fetchers keep clones and checkouts, if not under DL_DIR. */
export const CHECKOUT_DIRECTORIES = [
  'GITDIR',
  'SVNDIR',
  'HGDIR',
  'BZRDIR',
  'CVSDIR',
  'P4DIR',
  'REPODIR',
  'OSCDIR',
];
/** The entries at the top of a layer that Python may use for any recipe. */
const LAYER_FOLDERS = /^(conf|lib|files|scripts|licenses|classes.*|recipes.*)$/;

export const isFolderName = (text: string | undefined): text is string =>
  Boolean(text?.startsWith('/') && !text.includes('${'));

/** A mount of a folder that the setting `origin` names. A home or system directory is refused. */
export function checked(source: string, writable: boolean, origin: string): Bind {
  const bind = inPlace(source, writable);
  if (bind.route) {
    refuseProtectedDirectory(bind.route.real, 'mount', `${origin}, by way of ${source}`);
    refuseBrokenLink(bind.source);
  }
  refuseProtectedDirectory(bind.source, 'mount', origin);
  return bind;
}

/** Writable mounts for the folders that these variables name. */
export function writable(store: Datastore, names: readonly string[]): Bind[] {
  return names.flatMap((name) => {
    const directory = store.text(name);
    return isFolderName(directory) ? [checked(directory, true, name)] : [];
  });
}

/** Where links in the build directory lead. A link to a layer, or into one, leaves it read-only. */
function linkedFolders(known: readonly Mount[], links: readonly string[]): Mount[] {
  const isShown = (link: string): boolean => shows(known, inPlace(routeOf(link).place, false));
  const isLayer = (link: string): boolean => fs.existsSync(`${link}/conf/layer.conf`);
  const written = ifPresent(
    known,
    links.filter((link) => !isShown(link) && !isLayer(link)),
    true,
  );
  return [...written, ...readable([...known, ...written], links)];
}

/**
 * What a layer's Python may use beside the layer: the folders that it links to, and its checkout,
 * since layers run scripts from there and ask git for their revision. `isWanted` may refuse the
 * checkout.
 */
export function surroundingsOf(layer: string, isWanted: (checkout: string) => boolean): string[] {
  const linked = linksIn(layer).filter((link) => LAYER_FOLDERS.test(path.basename(link)));
  const checkout = checkoutOf(routeOf(layer).place);
  if (checkout === undefined || !isWanted(checkout)) return linked;
  const { own, borrowed } = gitStorage(checkout);
  return [...linked, checkout, ...own, ...borrowed];
}

/** What Python sees while the layers are being read. */
export function mountsForLayers(
  buildDirectory: string,
  layers: readonly string[],
  extra: readonly string[],
): Mount[] {
  const own = [
    checked(buildDirectory, true, 'the build directory'),
    ...layers.map((layer) => checked(layer, false, 'a layer')),
  ];
  const known = [...own, ...readable(own, extra)];
  const links = [...linksIn(buildDirectory), ...linksIn(`${buildDirectory}/conf`, 2)];
  return simplify([...known, ...linkedFolders(known, links)]);
}

/** The folders in which the configuration looks for classes and recipes. */
export function searchedFolders(store: Datastore): string[] {
  return [
    ...(store.text('BBPATH') ?? '').split(':'),
    ...words(store.text('BBFILES')).map(fixedPrefix),
    store.text('COREBASE') ?? '',
  ];
}

/** Words of the form `SOURCE[:TARGET][:ro|rw]`, read-only unless they say otherwise. */
export function declaredMounts(
  text: string | undefined,
  origin: string,
  store: Datastore,
  lenient = false,
): Bind[] {
  return words(text)
    .filter((word) => !lenient || !word.includes('${'))
    .map((word) => {
      const [, source, target = source, mode] =
        /^(\/[^:]*)(?::(\/[^:]*))?(?::(ro|rw))?$/.exec(word) ?? [];
      if (!source || !target) {
        return fail('mount-syntax', `cannot read "${word}" in ${origin}`, {
          position: store.origin(origin.replace(/\[.*/, '')),
          remedy: 'Write SOURCE[:TARGET][:ro|rw], with absolute paths.',
        });
      }
      const bind = checked(source, mode === 'rw', origin);
      if (target === source) return bind;
      return {
        kind: 'bind',
        source: bind.source,
        target: path.resolve(target),
        writable: bind.writable,
      };
    });
}
