import fs from 'node:fs';
import path from 'node:path';
import { glob } from '../../common/glob.js';
import { hostPathOf } from '../../bridge/mounts.js';
import { guardOf, isInOwnTmpdir } from '../../metadata/kept-folders.js';
import type { DescribedRecipe } from '../../metadata/recipes.js';
import { findRecipe } from '../../plan/plan.js';
import { stateDirectory } from '../../project/project.js';
import { refuseRemoval } from '../../store/guard.js';
import { isNewerThanState } from '../../store/tmpdir.js';
import { removeTree } from '../../store/trees.js';
import { loadCatalogs } from '../../engine/planning.js';
import type { Workspace } from '../../engine/workspace.js';
import { cleanTmpdir } from './tmpdir.js';

/**
 * Removes the work and stamps of these recipes, or of all. The cache is left alone. Gives the
 * directories removed.
 */
export async function clean(workspace: Workspace, targets: readonly string[]): Promise<string[]> {
  const removed =
    targets.length > 0 ? await cleanRecipes(workspace, targets) : await cleanTmpdir(workspace);
  return removed.map((directory) => workspace.aliases.reveal(directory));
}

async function cleanRecipes(workspace: Workspace, targets: readonly string[]): Promise<string[]> {
  const { metadata, recipes } = workspace;
  const catalogs = await loadCatalogs(workspace);
  const described = await recipes.describe(
    targets.map((target) => findRecipe(catalogs, target, metadata.setup.python.release)),
  );
  const guard = guardOf(metadata);
  const directories = [];
  for (const recipe of described.values()) {
    const named: [string, string][] = [
      ['WORKDIR', await workDirectory(workspace, recipe)],
      ...Object.entries(recipe.details.sysroots).map(([name, folder]): [string, string] => [
        `BAKEBOX_SYSROOTS[${name}]`,
        folder,
      ]),
    ];
    for (const [name, directory] of named) {
      if (!path.isAbsolute(directory) || !fs.existsSync(directory)) continue;
      const setting = { name, position: { file: recipe.source.file } };
      guard.check(directory, { setting });
      if (!isMadeByBakebox(workspace, directory))
        refuseRemoval(directory, setting, 'Bakebox did not make it');
      directories.push(directory);
    }
  }
  for (const { details } of described.values()) {
    const markers = details.stamp ? glob(`${details.stamp}.do_*`) : [];
    for (const marker of markers) fs.rmSync(marker, { force: true });
  }
  for (const directory of directories) await removeTree(directory);
  return directories;
}

/** Outside Bakebox's part of TMPDIR, a folder that was there before Bakebox is not its work. */
function isMadeByBakebox({ metadata, project }: Workspace, directory: string): boolean {
  return isInOwnTmpdir(metadata, directory) || isNewerThanState(directory, stateDirectory(project));
}

async function workDirectory(
  { metadata }: Workspace,
  { source, details }: DescribedRecipe,
): Promise<string> {
  const [work] = await metadata.variables(source, [{ name: 'WORKDIR', expand: true }]);
  const mounts = [...metadata.setup.taskMounts, ...(details.placements[0]?.mounts ?? [])];
  return (
    (work?.value &&
      hostPathOf(
        mounts.filter((mount) => mount.kind === 'mask' || mount.writable),
        work.value,
      )) ||
    ''
  );
}
