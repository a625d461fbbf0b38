import fs from 'node:fs';
import path from 'node:path';
import { glob } from '../../common/glob.js';
import { isWithin } from '../../common/paths.js';
import { hostPathOf } from '../../bridge/mounts.js';
import type { DescribedRecipe } from '../../metadata/recipes.js';
import { findRecipe } from '../../plan/plan.js';
import { removeTree } from '../../store/trees.js';
import { loadCatalogs } from '../../engine/planning.js';
import type { Workspace } from '../../engine/workspace.js';

/**
 * Removes the work and stamps of these recipes, or of all. The cache is left alone. Gives the
 * directories removed.
 */
export async function clean(workspace: Workspace, targets: readonly string[]): Promise<string[]> {
  const directories =
    targets.length > 0
      ? await recipeDirectories(workspace, targets)
      : [workspace.metadata.main.settings.TMPDIR ?? ''];
  const { buildDirectory, manifest } = workspace.project;
  // A BitBake build directory holds the configuration too, and a layer's sources are never work.
  const precious = [
    buildDirectory,
    ...(manifest?.layers ?? []),
    ...workspace.metadata.main.layers.flatMap((layer) => layer.directory ?? []),
  ];
  const removable = directories.filter(
    (directory) =>
      path.isAbsolute(directory) &&
      fs.existsSync(directory) &&
      !precious.some((kept) => isWithin(path.resolve(directory), kept)),
  );
  for (const directory of removable) await removeTree(directory);
  return removable.map((directory) => workspace.aliases.reveal(directory));
}

async function recipeDirectories(
  workspace: Workspace,
  targets: readonly string[],
): Promise<string[]> {
  const { metadata, recipes } = workspace;
  const catalogs = await loadCatalogs(workspace);
  const described = await recipes.describe(
    targets.map((target) => findRecipe(catalogs, target, metadata.setup.dialect)),
  );
  const directories = [];
  for (const recipe of described.values()) {
    const { stamp, sysroots } = recipe.details;
    for (const marker of stamp ? glob(`${stamp}.do_*`) : []) fs.rmSync(marker, { force: true });
    directories.push(await workDirectory(workspace, recipe), ...Object.values(sysroots));
  }
  return directories;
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
