import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { hostPathOf } from '../metadata/mounts.js';
import { copyTree } from '../store/trees.js';
import { build } from './build.js';
import type { Workspace } from './workspace.js';

/** Brings a recipe's `do_install` up to date, and copies `${D}` into `destination`. False if the build failed. */
export async function exportRecipe(workspace: Workspace, target: string, destination: string): Promise<boolean> {
  const { metadata, options } = workspace;
  const { ok, set: { targets: [task, ...others] } } = await build(workspace, { targets: [target], task: 'install' });
  if (!ok) return false;
  if (!task || others.length > 0) fail('usage', `${target} is not one recipe`, { remedy: 'Name the recipe to export.' });
  const [installed] = await metadata.workers.primary.call('variables', task.recipe.source, [{ name: 'D', expand: true }]);
  const directory =
    installed?.value && hostPathOf([...metadata.setup.taskMounts, ...task.placementOf(task.name).mounts], installed.value);
  if (!directory)
    fail('no-install', `${target} does not set D to a directory that its tasks can write`, {
      position: { file: task.node.recipe.file },
    });
  await copyTree(directory, path.resolve(options.cwd, destination));
  return true;
}
