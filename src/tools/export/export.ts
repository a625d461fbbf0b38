import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { hostPathOf } from '../../bridge/mounts.js';
import { guardOf } from '../../metadata/kept-folders.js';
import type { TaskSet } from '../../plan/prepare-tasks.js';
import { copyTree } from '../../store/trees.js';
import type { Workspace } from '../../engine/workspace.js';
import { refuseToReplaceKept } from './obstacles.js';

/** Copies `${D}` into `destination`, after a build of the recipe's `do_install`. */
export async function copyInstalled(
  workspace: Workspace,
  target: string,
  built: TaskSet,
  destination: string,
): Promise<void> {
  const { metadata, options } = workspace;
  const [task, ...others] = built.targets;
  if (!task || others.length > 0)
    fail('usage', `${target} is not one recipe`, { remedy: 'Name the recipe to export.' });
  const [installed] = await metadata.variables(task.recipe.source, [{ name: 'D', expand: true }]);
  const directory =
    installed?.value &&
    hostPathOf(
      [...metadata.setup.taskMounts, ...task.placementOf(task.name).mounts],
      installed.value,
    );
  if (!directory)
    fail('no-install', `${target} does not set D to a directory that its tasks can write`, {
      position: { file: task.node.recipe.file },
    });
  const folder = path.resolve(options.cwd, destination);
  refuseToReplaceKept(directory, folder, guardOf(metadata), workspace.project.files);
  await copyTree(directory, folder);
}
