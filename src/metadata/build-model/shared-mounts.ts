import fs from 'node:fs';
import path from 'node:path';
import { fetchNeeds } from '../../bridge/fetch/needs.js';
import { leadsToOwnFiles, linksIn } from '../../bridge/links.js';
import { beyond, ifPresent, readable, simplify, type Bind } from '../../bridge/mounts.js';
import { isSystemDirectory, type Environment } from '../../common/paths.js';
import { words } from '../../common/text.js';
import type { Mount } from '../../container/executor.js';
import { findProgram } from '../../container/find-program.js';
import type { Datastore } from '../../datastore/datastore.js';
import { tasksOf } from '../../datastore/tasks.js';
import { statusOf } from '../../inputs/file-version.js';
import { attempt } from '../worker/attempt.js';
import { pathsOfWritableTree, textSoFar } from '../worker/recipe-paths.js';
import {
  checked,
  CHECKOUT_DIRECTORIES,
  declaredMounts,
  isFolderName,
  searchedFolders,
  surroundingsOf,
  writable,
} from '../worker/visibility.js';
import type { MountRules } from './build-model.js';

/** Layers written for BitBake may write anywhere in these directories. */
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
 * These are normally inside BUILD_DIRECTORIES, but a distribution may move them. The same goes for
 * DEPLOY_DIR_IMAGE and similar variables.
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

const isFolder = (file: string): boolean => statusOf(file)?.isDirectory() ?? false;

/** Parsing and tasks see the same folders, and can write to all that the build writes to. */
export const SHARED_MOUNTS: MountRules = {
  besideLayers: (layers, env) => [
    ...layers.flatMap((layer) => surroundingsOf(layer, () => true)),
    ...bitbakeProgram(env),
  ],

  forParsing(store, known) {
    const built = simplify([...known, ...mountsForOutputs(store, known)]);
    const searched = searchedFolders(store);
    const declared = declaredMounts(store.text('BAKEBOX_MOUNTS'), 'BAKEBOX_MOUNTS', store, true);
    // Handlers and BB_HASHCHECK_FUNCTION look in local mirrors, outside any task.
    const mirrors = fetchNeeds((name) => (name === 'SRC_URI' ? '' : store.text(name))).localPaths;
    return simplify([...built, ...readable(built, [...searched, ...mirrors]), ...declared]);
  },

  forEveryTask: (_, parsing) => parsing,

  forRecipe(store, known) {
    // The sstate class copies a task's results to these.
    const published = tasksOf(store).flatMap((task) =>
      words(attempt(() => store.flagText(task, 'sstate-outputdirs')))
        .filter(isFolderName)
        .map((folder) => checked(folder, true, `${task}[sstate-outputdirs]`)),
    );
    return beyond(known, [...writable(store, RECIPE_DIRECTORIES), ...published]);
  },

  forTask: () => [],
  masksWithin: () => [],

  externalTree(store, tree) {
    if (!path.isAbsolute(tree)) return undefined;
    const build = textSoFar(store, 'EXTERNALSRC_BUILD');
    return {
      key: `${tree} ${build}`,
      find() {
        const { read, write } = pathsOfWritableTree(tree);
        createIfPossible(build);
        return { read, write: [...write, build] };
      },
    };
  },

  needsMirrors: () => true,
};

/**
 * OpenEmbedded warns if `bitbake` is not on PATH, and puts its folder in tasks' PATH, from where it
 * gets into some outputs. So the one file is shown, though it cannot be run.
 */
function bitbakeProgram(env: Environment): string[] {
  const program = findProgram('bitbake', env['PATH'] ?? '');
  return program && leadsToOwnFiles(program) ? [program] : [];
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

/**
 * Writable mounts for MOVABLE_DIRECTORIES and DEPLOY_DIR_*. A value that is not a usable folder is
 * skipped, since a layer may use the name for something else, such as a folder on the target.
 */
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

/** Only a folder that exists can be mounted. */
function createIfPossible(folder: string): void {
  try {
    if (path.isAbsolute(folder) && !folder.includes('${')) fs.mkdirSync(folder);
  } catch {
    // It exists already, or else the first task that needs it makes it or says why it cannot.
  }
}
