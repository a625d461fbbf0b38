import type { Task } from '../plan/task.js';
import type { OutputStore } from '../store/outputs.js';
import type { Workspace } from './workspace.js';
import { teamCacheSetting } from '../common/settings.js';

/** Whether builds upload to a team cache. If so, even a build with nothing to do must upload. */
export function publishes({ metadata, options }: Workspace): boolean {
  if (options.withoutTeamCache) return false;
  const setting = teamCacheSetting((name) => metadata.setting(name));
  // An unknown mode counts, so that the cache is opened and the mistake is reported.
  return setting !== undefined && setting.writable !== false;
}

/**
 * Uploads the outputs of all of a build's tasks to a writable team cache, including tasks that were
 * current or skipped.
 */
export async function publishOutputs(
  workspace: Workspace,
  tasks: readonly Task[],
  outputs: () => Promise<OutputStore>,
): Promise<void> {
  if (!publishes(workspace)) return;
  const keys = tasks
    .filter((task) => task.restoredBy === 'outputs' && !task.nostamp)
    .map((task) => task.cacheKey);
  if (keys.length > 0) await (await outputs()).publish(keys);
}
