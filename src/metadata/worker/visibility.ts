import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { checkoutOf, gitStorage } from '../../common/git-storage.js';
import { fixedPrefix } from '../../common/glob.js';
import { isSystemDirectory, isWithin, refuseProtectedDirectory } from '../../common/paths.js';
import { words } from '../../common/text.js';
import type { Mount } from '../../container/executor.js';
import { findProgram } from '../../container/find-program.js';
import { routeOf } from '../../container/route.js';
import type { Datastore } from '../../datastore/datastore.js';
import { tasksOf } from '../../datastore/tasks.js';
import { fetchNeeds } from '../../bridge/fetch/needs.js';
import type { ConfigurationRequest } from '../configuration.js';
import { statusOf } from '../../inputs/file-version.js';
import { leadsToOwnFiles, linksIn, refuseBrokenLink } from '../../bridge/links.js';
import {
  beyond,
  ifPresent,
  inPlace,
  mask,
  placeOf,
  readable,
  shows,
  simplify,
  type Bind,
} from '../../bridge/mounts.js';
import { attempt } from './configuration-summary.js';

// Which host directories containers see.

/** Where the fetchers keep clones and checkouts, if not under DL_DIR. */
const CHECKOUT_DIRECTORIES = [
  'GITDIR',
  'SVNDIR',
  'HGDIR',
  'BZRDIR',
  'CVSDIR',
  'P4DIR',
  'REPODIR',
  'OSCDIR',
];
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
/**
 * These are below the ones above, unless a distribution moves them. So are DEPLOY_DIR_IMAGE and its
 * kin.
 */
const MOVABLE_DIRECTORIES = [
  'BASE_WORKDIR',
  'BB_CACHEDIR',
  'BUILDSTATS_BASE',
  'COMPONENTS_DIR',
  'CVE_CHECK_DB_DIR',
  'CVE_CHECK_DIR',
  'CVE_CHECK_SUMMARY_DIR',
  'ERR_REPORT_DIR',
  'LICENSE_DIRECTORY',
  'LOG_DIR',
  'OEQA_JSON_RESULT_DIR',
  'PKGDATA_DIR',
  'SDK_DEPLOY',
  'SSTATE_MANIFESTS',
  'STAGING_DIR',
  'STAMPS_DIR',
  'UNINATIVE_DLDIR',
];
const RECIPE_DIRECTORIES = [
  'WORKDIR',
  'T',
  'B',
  'EXTERNALSRC',
  'EXTERNALSRC_BUILD',
  'DL_DIR',
  'CCACHE_DIR',
  ...CHECKOUT_DIRECTORIES,
];
/** What the fetchers call their folders under DL_DIR. */
const DOWNLOAD_FOLDERS = [
  'git2',
  'svn',
  'hg',
  'bzr',
  'cvs',
  'p4',
  'repo',
  'osc',
  'npm2',
  'uninative',
];
/** The entries at the top of a layer that Python may use for any recipe. */
const LAYER_FOLDERS = /^(conf|lib|files|scripts|licenses|classes.*|recipes.*)$/;

const isFolder = (file: string): boolean => statusOf(file)?.isDirectory() ?? false;
const isFolderName = (text: string | undefined): text is string =>
  Boolean(text?.startsWith('/') && !text.includes('${'));

export function checked(source: string, writable: boolean, origin: string): Bind {
  const bind = inPlace(source, writable);
  if (bind.route) {
    refuseProtectedDirectory(bind.route.real, 'mount', `${origin}, by way of ${source}`);
    refuseBrokenLink(bind.source);
  }
  refuseProtectedDirectory(bind.source, 'mount', origin);
  return bind;
}

function writable(store: Datastore, names: readonly string[]): Bind[] {
  return names.flatMap((name) => {
    const directory = store.text(name);
    return isFolderName(directory) ? [checked(directory, true, name)] : [];
  });
}

/** For names that a layer may be using for something else, such as a folder on the target. */
function writableIfMoved(store: Datastore): Bind[] {
  const names = [
    ...MOVABLE_DIRECTORIES,
    ...[...store.table.names()].filter((name) => /^DEPLOY_DIR_[A-Z_]+$/.test(name)).sort(),
  ];
  return names.flatMap((name) => {
    const directory = attempt(() => store.text(name));
    return isFolderName(directory) && !isSystemDirectory(path.resolve(directory))
      ? [checked(directory, true, name)]
      : [];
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
 * Layers reach for scripts beside them, and ask git for their revision. With the built-in layer,
 * the project's own checkout is left out, so that recipes cannot use files that no signature
 * covers.
 */
function surroundingsOf(layer: string, { project }: ConfigurationRequest): string[] {
  const builtInLayer = project.manifest?.builtInLayer;
  if (layer === builtInLayer) return [];
  const linked = linksIn(layer).filter((link) => LAYER_FOLDERS.test(path.basename(link)));
  const { place } = routeOf(layer);
  const checkout = checkoutOf(place);
  if (checkout === undefined) return linked;
  if (builtInLayer && checkout !== place && isWithin(checkout, routeOf(project.root).place))
    return linked;
  const { own, borrowed } = gitStorage(checkout);
  return [...linked, checkout, ...own, ...borrowed];
}

/**
 * OpenEmbedded warns if `bitbake` is not on PATH, and puts its folder in tasks' PATH, from where it
 * gets into some outputs. So the one file is shown, though it cannot be run.
 */
function bitbakeProgram({ project, env }: ConfigurationRequest): string[] {
  const program = project.manifest?.builtInLayer
    ? undefined
    : findProgram('bitbake', env['PATH'] ?? '');
  return program && leadsToOwnFiles(program) ? [program] : [];
}

/** What Python sees while the layers are being read. */
export function mountsForLayers(
  request: ConfigurationRequest,
  layers: readonly string[],
  extra: readonly string[],
): Mount[] {
  const { buildDirectory } = request.project;
  const own = [
    checked(buildDirectory, true, 'the build directory'),
    ...layers.map((layer) => checked(layer, false, 'a layer')),
  ];
  const surroundings = layers.flatMap((layer) => surroundingsOf(layer, request));
  const known = [...own, ...readable(own, [...surroundings, ...extra, ...bitbakeProgram(request)])];
  const links = [...linksIn(buildDirectory), ...linksIn(`${buildDirectory}/conf`, 2)];
  return simplify([...known, ...linkedFolders(known, links)]);
}

/** The folders that layers written for BitBake write to, and the links that people put in them. */
function mountsForOutputs(store: Datastore, known: readonly Mount[]): Mount[] {
  const named = beyond(known, [...writable(store, BUILD_DIRECTORIES), ...writableIfMoved(store)]);
  const [temporary, deploy, downloads] = ['TMPDIR', 'DEPLOY_DIR', 'DL_DIR'].map((name) =>
    store.text(name),
  );
  const parents = [
    ...(temporary ? [temporary, `${temporary}/work`, `${temporary}/deploy`] : []),
    ...(deploy ? [deploy, `${deploy}/images`] : []),
  ];
  const links = [
    ...parents
      .filter(isFolderName)
      .flatMap((folder) => linksIn(folder))
      .filter(isFolder),
    // DL_DIR itself is too large to list for every command.
    ...(downloads ? DOWNLOAD_FOLDERS.map((name) => `${downloads}/${name}`) : []),
  ];
  return [...named, ...ifPresent([...known, ...named], links, true)];
}

/** What it sees once the configuration has named the other directories. */
export function mountsForConfiguration(
  store: Datastore,
  known: readonly Mount[],
  isolated: boolean,
): Mount[] {
  const built = simplify([...known, ...(isolated ? [] : mountsForOutputs(store, known))]);
  const read = [
    ...(store.text('BBPATH') ?? '').split(':'),
    ...words(store.text('BBFILES')).map(fixedPrefix),
    store.text('COREBASE') ?? '',
  ];
  const declared = isolated
    ? []
    : declaredMounts(store.text('BAKEBOX_MOUNTS'), 'BAKEBOX_MOUNTS', store, true);
  // Handlers and BB_HASHCHECK_FUNCTION look in local mirrors, outside any task.
  const mirrors = isolated
    ? []
    : fetchNeeds((name) => (name === 'SRC_URI' ? '' : store.text(name))).localPaths;
  return simplify([...built, ...readable(built, [...read, ...mirrors]), ...declared]);
}

/**
 * An isolated task does not see the build directory or the cache, where those lie inside one of its
 * mounts.
 */
export function masksWithin(mounts: readonly Mount[], request: ConfigurationRequest): Mount[] {
  return [request.project.buildDirectory, request.cacheDirectory]
    .map(mask)
    .filter((hidden) => mounts.some((mount) => isWithin(placeOf(mount), placeOf(hidden))));
}

/** An isolated task sees the layers and their git repositories. */
export function mountsForIsolatedTasks(
  request: ConfigurationRequest,
  layers: readonly string[],
): Mount[] {
  const own = layers.map((layer) => inPlace(layer, false));
  const shown = [
    ...own,
    ...readable(
      own,
      layers.flatMap((layer) => surroundingsOf(layer, request)),
    ),
  ];
  return simplify([...shown, ...masksWithin(shown, request)]);
}

/** An isolated task that is given DL_DIR gets these on the same terms. */
export function mountsForCheckouts(store: Datastore, given: readonly Mount[]): Mount[] {
  const downloads = given.find(
    (mount) => mount.target === path.resolve(store.text('DL_DIR') ?? '/'),
  );
  if (downloads?.kind !== 'bind') return [];
  const checkouts = writable(store, CHECKOUT_DIRECTORIES);
  for (const { source } of checkouts) fs.mkdirSync(source, { recursive: true });
  return beyond(
    given,
    checkouts.map((mount) => ({ ...mount, writable: downloads.writable })),
  );
}

export function mountsForSharedRecipe(store: Datastore, known: readonly Mount[]): Mount[] {
  // The sstate class copies a task's results to these.
  const published = tasksOf(store).flatMap((task) => {
    const folders = words(attempt(() => store.flagText(task, 'sstate-outputdirs'))).filter(
      isFolderName,
    );
    return folders.map((folder) => checked(folder, true, `${task}[sstate-outputdirs]`));
  });
  return beyond(known, [...writable(store, RECIPE_DIRECTORIES), ...published]);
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
