import type { Task } from '../plan/task.js';
import { digestOfDirectories } from '../store/directories.js';
import { statusDigest } from '../store/listing.js';
import { deployFolders } from './deployments.js';

/**
 * Folders of declared outputs, and a digest of the names, sizes and times of all that is in them.
 */
export interface OutputStatus {
  readonly folders: readonly string[];
  /** Whether sysroots link to the files, which changes their status but not their content. */
  readonly isLinked: boolean;
  readonly digest: string;
}

/** The task's outputs in its work directory. Deploy folders have lists: see deployments.ts. */
export function outputStatusOf({ recipe, name, details }: Task): OutputStatus {
  const deployed = details.stages ? [] : deployFolders(recipe.details, name);
  const folders = details.outputs.filter((folder) => !deployed.includes(folder));
  const isLinked = details.stages !== undefined;
  return { folders, isLinked, digest: statusDigest(folders, isLinked) };
}

/** Reads the outputs, for when their status has changed. `digest` is that of the stored outputs. */
export async function hasSameContent(task: Task, digest: string | undefined): Promise<boolean> {
  return (await digestOfDirectories(task.details.outputs).catch(() => null)) === digest;
}
