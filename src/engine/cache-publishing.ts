import type { Task } from '../plan/task.js';
import type { OutputStore } from '../store/outputs.js';
import type { Workspace } from './workspace.js';

/** Whether builds upload to a team cache, which even one with nothing to do must then fill. */
export function publishes({ metadata }: Workspace): boolean {
  const place = metadata.setting('BAKEBOX_TEAM_CACHE') ?? 'off';
  return (
    place !== 'off' &&
    !['read', 'read-only'].includes(metadata.setting('BAKEBOX_TEAM_CACHE_MODE') ?? 'read')
  );
}

/**
 * Offers a writable team cache the outputs of all of a build's tasks, even those that it found
 * current or passed over.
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
