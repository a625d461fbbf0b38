import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { fixedPrefix } from '../../common/glob.js';
import { isProtectedDirectory, refuseProtectedDirectory } from '../../common/paths.js';
import { words } from '../../common/text.js';
import type { Mount } from '../../container/executor.js';
import type { Datastore } from '../../datastore/datastore.js';
import { fetchNeeds } from '../../fetch/needs.js';
import type { ConfigurationRequest } from '../configuration.js';
import { beyond, inPlace, readable, simplify, type Bind } from '../mounts.js';

// Which host directories containers see.

/** Where the fetchers keep clones and checkouts, if not under DL_DIR. */
const CHECKOUT_DIRECTORIES = ['GITDIR', 'SVNDIR', 'HGDIR', 'BZRDIR', 'CVSDIR', 'P4DIR', 'REPODIR', 'OSCDIR'];
/** Layers written for BitBake write all over these. */
const BUILD_DIRECTORIES = [
  'TMPDIR',
  'DL_DIR',
  'SSTATE_DIR',
  'PERSISTENT_DIR',
  'CACHE',
  'DEPLOY_DIR',
  'BUILDHISTORY_DIR',
  'CCACHE_TOP_DIR',
  ...CHECKOUT_DIRECTORIES,
];
const RECIPE_DIRECTORIES = ['WORKDIR', 'T', 'B', 'EXTERNALSRC', 'EXTERNALSRC_BUILD', 'DL_DIR', ...CHECKOUT_DIRECTORIES];

export function checked(source: string, writable: boolean, origin: string): Bind {
  refuseProtectedDirectory(source, 'mount', origin);
  return inPlace(source, writable);
}

function writable(store: Datastore, names: readonly string[]): Bind[] {
  return names.flatMap((name) => {
    const directory = store.text(name);
    return directory?.startsWith('/') && !directory.includes('${') ? [checked(directory, true, name)] : [];
  });
}

/** Layers reach for scripts beside them, and ask git for their revision. */
function checkoutOf(layer: string): string[] {
  for (let folder = layer; !isProtectedDirectory(folder); folder = path.dirname(folder))
    if (fs.existsSync(path.join(folder, '.git'))) return [folder];
  return [];
}

/** What Python sees while the layers are being read. */
export function mountsForLayers(request: ConfigurationRequest, layers: readonly string[], extra: readonly string[]): Mount[] {
  const { project } = request;
  const own = [
    checked(project.buildDirectory, true, 'the build directory'),
    ...layers.map((layer) => checked(layer, false, 'a layer')),
  ];
  const surroundings = project.manifest?.builtInLayer ? [] : layers.flatMap(checkoutOf);
  return simplify([...own, ...readable(own, [...surroundings, ...extra])]);
}

/** What it sees once the configuration has named the other directories. */
export function mountsForConfiguration(store: Datastore, known: readonly Mount[], isolated: boolean): Mount[] {
  const built = simplify([...known, ...(isolated ? [] : beyond(known, writable(store, BUILD_DIRECTORIES)))]);
  const read = [
    ...(store.text('BBPATH') ?? '').split(':'),
    ...words(store.text('BBFILES')).map(fixedPrefix),
    store.text('COREBASE') ?? '',
  ];
  const declared = isolated ? [] : declaredMounts(store.text('BAKEBOX_MOUNTS'), 'BAKEBOX_MOUNTS', store, true);
  // Handlers and BB_HASHCHECK_FUNCTION look in local mirrors, outside any task.
  const mirrors = isolated ? [] : fetchNeeds((name) => (name === 'SRC_URI' ? '' : store.text(name))).localPaths;
  return simplify([...built, ...readable(built, [...read, ...mirrors]), ...declared]);
}

/** An isolated task sees the layers, but not the build directory or the cache where those lie inside one. */
export function mountsForIsolatedTasks(request: ConfigurationRequest, layers: readonly string[]): Mount[] {
  const hidden = [request.project.buildDirectory, request.cacheDirectory];
  return simplify([
    ...layers.map((layer) => inPlace(layer, false)),
    ...hidden.map((target) => ({ kind: 'mask' as const, target })),
  ]);
}

/** An isolated task that is given DL_DIR gets these on the same terms. */
export function mountsForCheckouts(store: Datastore, given: readonly Mount[]): Mount[] {
  const downloads = given.find((mount) => mount.target === path.resolve(store.text('DL_DIR') ?? '/'));
  if (downloads?.kind !== 'bind') return [];
  const checkouts = writable(store, CHECKOUT_DIRECTORIES);
  for (const { source } of checkouts) fs.mkdirSync(source, { recursive: true });
  return beyond(given, checkouts.map((mount) => ({ ...mount, writable: downloads.writable })));
}

export function mountsForSharedRecipe(store: Datastore, known: readonly Mount[]): Mount[] {
  return beyond(known, writable(store, RECIPE_DIRECTORIES));
}

/** Words of the form `SOURCE[:TARGET][:ro|rw]`, read-only unless they say otherwise. */
export function declaredMounts(text: string | undefined, origin: string, store: Datastore, lenient = false): Bind[] {
  return words(text).filter((word) => !lenient || !word.includes('${')).map((word) => {
    const [, source, target = source, mode] = /^(\/[^:]*)(?::(\/[^:]*))?(?::(ro|rw))?$/.exec(word) ?? [];
    if (!source || !target) {
      return fail('mount-syntax', `cannot read "${word}" in ${origin}`, {
        position: store.origin(origin.replace(/\[.*/, '')), remedy: 'Write SOURCE[:TARGET][:ro|rw], with absolute paths.',
      });
    }
    return { ...checked(source, mode === 'rw', origin), target: path.resolve(target) };
  });
}
