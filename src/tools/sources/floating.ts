import { loadCatalogs } from '../../engine/planning.js';
import type { Workspace } from '../../engine/workspace.js';

/**
 * The floating revisions that differ from their pin, or else from the last look-up. The workspace
 * must ignore pins.
 */
export async function movedRevisions(
  workspace: Workspace,
): Promise<{ source: string; before: string; now: string }[]> {
  const { metadata, lock } = workspace;
  const saved = await metadata.callPython<Record<string, string>>('floating.saved_revisions', []);
  await loadCatalogs(workspace);
  return [...workspace.revisions.resolved].flatMap(([source, now]) => {
    const before = lock.revision(source) ?? saved[source] ?? now;
    return before === now ? [] : [{ source, before, now }];
  });
}
