import fs from 'node:fs';
import path from 'node:path';
import { hostPathOf } from '../../bridge/mounts.js';
import { sha256 } from '../../common/hash.js';
import { isWithin, realLocation, writeFileAtomically } from '../../common/paths.js';
import type { Datastore } from '../../datastore/datastore.js';
import { statusOf } from '../../inputs/file-version.js';
import { stateDirectory } from '../../project/project.js';
import { deletedBy, refuseRemoval } from '../../store/guard.js';
import { describeTmpdir, isBuildFolder, ownsPath } from '../../store/tmpdir.js';
import type { BuildModel } from '../build-model/build-model.js';
import type { Setup } from '../configuration.js';
import { buildFacts, guardOf, type Configured } from '../kept-folders.js';
import { attempt } from './attempt.js';
import { flagSetting } from './places.js';
import { declaredMounts, isFolderName } from './visibility.js';

/** Folders that hold nothing but work, wherever they have been moved to. */
const WORK_AREAS = ['WORKDIR', 'BASE_WORKDIR', 'STAGING_DIR', 'COMPONENTS_DIR', 'PKGDATA_DIR'];
/** The folders of TMPDIR that may be links to another disk. */
const LINKED_AREAS = ['work', 'work-shared', 'deploy', 'sysroots'];
/** How long after the start of a task its [cleandirs] may be made. */
const START_DELAY_MS = 250;

/** The finished configuration or, for a handler that runs before then, what is known so far. */
export interface Surroundings extends Configured {
  readonly setup: Configured['setup'] & Pick<Setup, 'taskMounts'>;
  readonly model: BuildModel;
}

/** A path that a function's [cleandirs] is about to delete, as Python finds it in the container. */
export interface CleanDirectory {
  readonly written: string;
  /** With the links on the way followed. */
  readonly real: string;
  /** False if it is absent or an empty folder. */
  readonly hasFiles: boolean;
}

/** Throws unless deleting the path loses nothing but what builds have made. */
export function checkCleanDirectory(
  state: Surroundings,
  store: Datastore,
  name: string,
  { written, real, hasFiles }: CleanDirectory,
): void {
  const onHost = hostPaths(state, store);
  const directory = onHost(real);
  if (directory === undefined) return; // It is the container's own.
  const setting = flagSetting(store, name, 'cleandirs');
  const guard = guardOf(state);
  const isWork = isInWorkArea(state, store, onHost, deletedBy(directory));
  const isBuildTree = isExternalBuild(store, deletedBy(directory));
  guard.check(directory, { setting, onlyOwnFiles: !isWork || isBuildTree });
  if (isWork || isBuildTree) return;

  const note = path.join(stateDirectory(state.request.project), 'cleandirs', sha256(directory));
  if (hasFiles && !fs.existsSync(note) && !wasMadeByEarlierRun(directory, store, onHost)) {
    const holder = guard.holderOf(deletedBy(directory));
    const route = written === real ? '' : `${written} leads there, and `;
    refuseRemoval(
      directory,
      setting,
      route + (holder ? `it is part of ${holder.name}` : 'Bakebox did not make it'),
      `Name a folder under \${WORKDIR} in ${setting.name}, or empty this one yourself.`,
    );
  }
  writeFileAtomically(note, directory);
}

type OnHost = (file: string) => string | undefined;

function hostPaths({ model, setup }: Surroundings, store: Datastore): OnHost {
  const flag = attempt(() => store.flagText(store.text('BB_RUNTASK') ?? '', 'mounts'));
  const mounts = [
    ...setup.taskMounts,
    ...declaredMounts(store.text('BAKEBOX_MOUNTS'), 'BAKEBOX_MOUNTS', store, true),
    ...declaredMounts(flag, '[mounts]', store, true),
    ...(attempt(() => model.mounts.forRecipe(store, setup.taskMounts)) ?? []),
  ];
  return (file) => hostPathOf(mounts, file);
}

function folderOf(store: Datastore, name: string): string | undefined {
  const value = attempt(() => store.text(name));
  return isFolderName(value) ? path.resolve(value) : undefined;
}

function isInWorkArea(
  state: Surroundings,
  store: Datastore,
  onHost: OnHost,
  real: string,
): boolean {
  const areas = WORK_AREAS.flatMap((name) => folderOf(store, name) ?? []);
  if (
    areas.flatMap((area) => onHost(area) ?? []).some((area) => isWithin(realLocation(area), real))
  )
    return true;
  const tmpdir = folderOf(store, 'TMPDIR');
  if (!tmpdir) return false;
  const marker = describeTmpdir(tmpdir, buildFacts(state.request.project, state.model));
  return ['', ...LINKED_AREAS].some((name) => {
    const area = realLocation(path.join(tmpdir, name));
    const written = path.join(tmpdir, name, path.relative(area, real));
    if (!isWithin(area, real)) return false;
    // If BitBake built here first, its work may be emptied as it would empty it.
    return ownsPath(tmpdir, marker, written) || isBuildFolder(tmpdir, written);
  });
}

/** EXTERNALSRC_BUILD is given over to the build, even inside a layer, unless it has the sources. */
function isExternalBuild(store: Datastore, real: string): boolean {
  const [build, sources] = ['EXTERNALSRC_BUILD', 'EXTERNALSRC'].map((name) => {
    const folder = folderOf(store, name);
    return folder && realLocation(folder);
  });
  return Boolean(build && isWithin(build, real) && !(sources && isWithin(build, sources)));
}

/** [cleandirs] makes its folder anew, so one that it made is as old as a log of the task. */
function wasMadeByEarlierRun(directory: string, store: Datastore, onHost: OnHost): boolean {
  const logs = onHost(folderOf(store, 'T') ?? '/');
  const made = statusOf(directory)?.birthtimeMs;
  if (!logs || !made || !fs.existsSync(logs)) return false;
  const prefix = `log.${store.text('BB_RUNTASK')}.`;
  return fs.readdirSync(logs).some((name) => {
    const log = name.startsWith(prefix) ? statusOf(path.join(logs, name)) : undefined;
    if (!log || made < log.birthtimeMs) return false;
    return made <= Math.max(log.mtimeMs, log.birthtimeMs + START_DELAY_MS);
  });
}
