import fs from 'node:fs';
import path from 'node:path';
import { isWithin, realLocation } from '../../common/paths.js';
import { openDeployments } from '../../engine/output-folders.js';
import type { Workspace } from '../../engine/workspace.js';
import { buildFacts, guardOf, sourceFolders, storageFolders } from '../../metadata/kept-folders.js';
import { deletedBy, refuseRemoval } from '../../store/guard.js';
import {
  DEPLOYED_LISTS,
  describeTmpdir,
  isWorkEntry,
  ownsEntry,
  TMPDIR_MARKER,
  writeMarker,
  type Tmpdir,
} from '../../store/tmpdir.js';
import { removeTree, removeUnguarded } from '../../store/trees.js';
import { native, Pacer, rawPath, shown, statusOf, type RawPath } from '../../store/walk.js';
import { Survey, type Ownership } from './survey.js';

const MOST_NAMES_SHOWN = 5;

const namesIn = (directory: RawPath): RawPath[] =>
  fs.readdirSync(native(directory), 'latin1').filter((name) => name !== TMPDIR_MARKER);

function listed(names: readonly string[]): string {
  const more = names.length - MOST_NAMES_SHOWN;
  return names.slice(0, MOST_NAMES_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Deletes a tree but for the `spared` paths in it. Gives what it deleted. */
async function removeExcept(
  file: RawPath,
  spared: readonly RawPath[],
  pacer: Pacer,
): Promise<RawPath[]> {
  if (!spared.some((kept) => isWithin(file, kept))) {
    await removeUnguarded(file, pacer);
    return [file];
  }
  if (spared.includes(file) || !statusOf(file)?.isDirectory()) return [];
  const removed = [];
  for (const name of namesIn(file))
    removed.push(...(await removeExcept(`${file}/${name}`, spared, pacer)));
  return removed;
}

/** Divides the entries of TMPDIR, which is really at `real`, between Bakebox and others. */
function divide(
  workspace: Workspace,
  real: string,
  marker: Tmpdir,
  spared: readonly RawPath[],
): Ownership {
  const { metadata, project } = workspace;
  const facts = buildFacts(project, metadata.model);
  const deployments = openDeployments(workspace)
    .all()
    .map((each) => ({ ...each, directory: deletedBy(each.directory) }));
  const survey = new Survey(marker, deployments);
  const { CACHE } = metadata.main.settings;
  const parseCache = CACHE && rawPath(realLocation(path.resolve(CACHE)));
  const parts = namesIn(rawPath(real)).map((name): Ownership => {
    const file = `${rawPath(real)}/${name}`;
    const isForWork = isWorkEntry(name, facts) || file === parseCache;
    if (spared.includes(file)) return { own: [], others: [] };
    const status = statusOf(file);
    // With the built-in layer, tasks can write only to folders that are mounted for them.
    const isForeign = facts.isOpenToTasks
      ? isForWork && status?.isSymbolicLink()
      : !status?.isDirectory();
    if (isForeign || !ownsEntry(marker, shown(name))) return { own: [], others: [file] };
    const holdsDeployed = deployments.some((each) => isWithin(file, rawPath(each.directory)));
    return isForWork && !holdsDeployed ? { own: [file], others: [] } : survey.of(file);
  });
  return { own: parts.flatMap(({ own }) => own), others: parts.flatMap(({ others }) => others) };
}

/** Deletes Bakebox's part of TMPDIR. If TMPDIR is a link, the link stays. */
export async function cleanTmpdir(workspace: Workspace): Promise<string[]> {
  const { metadata, project, emit } = workspace;
  const { settings, origins } = metadata.main;
  if (!settings.TMPDIR?.startsWith('/') || !fs.existsSync(settings.TMPDIR)) return [];
  const directory = path.resolve(settings.TMPDIR);
  const real = realLocation(directory);
  const setting = { name: 'TMPDIR', position: origins['TMPDIR'] };
  const storage = storageFolders(metadata);
  // Downloads and caches that are inside TMPDIR are left there.
  const kept = storage.filter((folder) => realLocation(folder.path) === real);
  guardOf(metadata, [...sourceFolders(metadata), ...kept]).check(real, {
    setting,
    onlyOwnFiles: true,
  });
  if (!fs.statSync(real).isDirectory()) refuseRemoval(directory, setting, 'it is not a folder');

  const marker = describeTmpdir(directory, buildFacts(project, metadata.model));
  const spared = storage
    .flatMap((folder) => [realLocation(folder.path), deletedBy(folder.path)])
    .map(rawPath);
  const { own, others } = divide(workspace, real, marker, spared);
  const relative = (file: RawPath): string => path.relative(real, shown(file));
  const left = listed(others.map(relative).sort());
  if (marker.shared && own.length === 0 && others.length > 0) {
    refuseRemoval(
      directory,
      setting,
      `Bakebox made nothing that is in it (${left})`,
      'Change TMPDIR to name a folder that only Bakebox uses, or delete this one yourself.',
    );
  }
  // A clean that is cut short may have deleted the stamps by which the folder was known. And the
  // next build must not take the files that are left for those of an earlier one.
  writeMarker(directory, { ...marker, adopted: false });
  // The lists say what is Bakebox's, so they go last.
  const isLists = (file: RawPath): number => Number(path.basename(file) === DEPLOYED_LISTS);
  const [removed, pacer]: [RawPath[], Pacer] = [[], new Pacer()];
  for (const file of own.toSorted((a, b) => isLists(a) - isLists(b)))
    removed.push(...(await removeExcept(file, spared, pacer)));
  if (others.length > 0) {
    const message = `kept what Bakebox did not make in ${directory} (TMPDIR): ${left}`;
    const diagnostic = { code: 'shared-tmpdir', message, position: setting.position };
    emit({ type: 'message', level: 'note', diagnostic });
  }
  if (namesIn(rawPath(real)).length > 0) {
    writeMarker(directory, { ...marker, adopted: false, builds: [] });
    return removed
      .filter((file) => !isLists(file))
      .map((file) => path.join(directory, relative(file)));
  }
  const isOwnFolder = !marker.shared && !fs.lstatSync(directory).isSymbolicLink();
  await removeTree(isOwnFolder ? real : path.join(real, TMPDIR_MARKER));
  return removed.length > 0 ? [directory] : [];
}
