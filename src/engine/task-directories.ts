import path from 'node:path';
import { isWithin } from '../common/paths.js';
import type { Mount } from '../container/executor.js';
import { hostPathOf } from '../bridge/mounts.js';
import type { Subject } from '../metadata/worker/service.js';
import type { Task } from '../plan/task.js';
import type { Workspace } from './workspace.js';

function mountsOf({ metadata }: Workspace, task: Task): Mount[] {
  return [...metadata.setup.taskMounts, ...task.placementOf(task.name).mounts];
}

/** A variable of a recipe or a configuration. Undefined if it is empty. */
export async function valueOf(
  { metadata }: Workspace,
  subject: Subject,
  name: string,
): Promise<string | undefined> {
  const [found] = await metadata.variables(subject, [{ name, expand: true }]);
  return found?.value || undefined;
}

/**
 * The host path of the directory that a variable names for a task. Passing a configuration as
 * `subject` avoids parsing the recipe.
 */
export async function directoryOf(
  workspace: Workspace,
  task: Task,
  name: string,
  subject: Subject = task.recipe.source,
): Promise<string | undefined> {
  const value = await valueOf(workspace, subject, name);
  return value && hostPathOf(mountsOf(workspace, task), value);
}

/** The path at which a task sees a directory of the host. */
export function containerPathOf(workspace: Workspace, task: Task, directory: string): string {
  const mount = mountsOf(workspace, task).findLast(
    (each) => each.kind === 'bind' && isWithin(each.source, directory),
  );
  return mount?.kind === 'bind'
    ? path.join(mount.target, path.relative(mount.source, directory))
    : directory;
}
