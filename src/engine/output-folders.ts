import path from 'node:path';
import { warningsTo } from '../common/messages.js';
import { isWithin } from '../common/paths.js';
import { buildFacts, guardOf, tmpdirsOf } from '../metadata/kept-folders.js';
import type { Catalog } from '../metadata/recipe-info.js';
import { stateDirectory } from '../project/project.js';
import { Deployments, type Deployment } from '../reuse/deployments.js';
import { OutputFolders, type OutputFoldersOptions } from '../run/output-folders.js';
import type { Guard } from '../store/guard.js';
import {
  DEPLOYED_LISTS,
  describeTmpdir,
  markTmpdir,
  ownsPath,
  recordBuild,
} from '../store/tmpdir.js';
import type { Workspace } from './workspace.js';

/** The lists are kept in TMPDIR, so that they last as long as the stamps' markers. */
export function openDeployments({ metadata, project }: Workspace): Deployments {
  const [home = stateDirectory(project)] = tmpdirsOf(metadata.setup);
  return new Deployments(path.join(home, DEPLOYED_LISTS));
}

/** Marks each TMPDIR, so it must be called before a task runs. */
export function openOutputFolders(
  { metadata, project, emit }: Workspace,
  reuse: Pick<OutputFoldersOptions, 'stamps' | 'restorables' | 'outputs'>,
): OutputFolders {
  const facts = buildFacts(project, metadata.model);
  const tmpdirs = tmpdirsOf(metadata.setup).map((directory) => {
    markTmpdir(directory, facts);
    return { directory, marker: describeTmpdir(directory, facts) };
  });
  let guard: Guard | undefined;
  return new OutputFolders({
    ...reuse,
    guard: () => (guard ??= guardOf(metadata)),
    tmpdirOf: (folder) =>
      tmpdirs.find(({ directory, marker }) => ownsPath(directory, marker, folder))?.marker,
    cleanEmptiesThem: metadata.model.outputs.areDeclared,
    warn: warningsTo(emit),
  });
}

/** Lets `clean` tell what this command has made in each TMPDIR from what people add later. */
export function recordBuildTime({ metadata, openedAt }: Workspace): void {
  for (const directory of tmpdirsOf(metadata.setup)) recordBuild(directory, openedAt);
}

/**
 * Tells whether the recipe that deployed something has been deleted or renamed. One that is only
 * skipped, or is in a configuration that is not in use now, has not.
 */
export function goneRecipes(
  { metadata, recipes }: Workspace,
  catalogs: ReadonlyMap<string, Catalog>,
): (deployment: Deployment) => boolean {
  const parsed = [...catalogs.values()].flatMap((catalog) => catalog.recipes);
  let stamps: Set<string> | undefined;
  return ({ stamp, recipe: file }) => {
    stamps ??= new Set(parsed.map((recipe) => recipe.stamp));
    if (stamps.has(stamp)) return false;
    if (!tmpdirsOf(metadata.setup).some((tmpdir) => isWithin(path.resolve(tmpdir), stamp)))
      return false;
    const variants = parsed.filter((recipe) => recipe.file === file);
    // In layers written for BitBake, a recipe has other stamps for other machines.
    if (variants.length > 0)
      return metadata.model.outputs.areDeclared && variants.every(({ skipped }) => !skipped);
    // With -b, only one recipe has been parsed.
    const found = [...recipes.collections.values()].flatMap(({ sources }) => sources);
    return file !== undefined && !found.some((source) => source.file === file);
  };
}
