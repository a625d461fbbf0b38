import { fail } from '../../common/diagnostic.js';
import { cacheDirectory } from '../../common/paths.js';
import { readTeamSettings } from '../../store/team/settings.js';
import type { UpkeepOptions } from '../../store/upkeep/inventory.js';
import { verifyTeamCache, type TeamVerified } from '../../store/upkeep/verify-team.js';
import { teamSettingsOf } from '../../engine/outputs.js';
import type { Workspace, WorkspaceOptions } from '../../engine/workspace.js';

/**
 * Verifies the team cache that a project uses or, outside a project, the one that the environment
 * names.
 */
export async function verifyTeam(
  { env, cwd }: Pick<WorkspaceOptions, 'env' | 'cwd'>,
  workspace: Workspace | undefined,
  options: UpkeepOptions,
): Promise<TeamVerified> {
  const settings =
    (await (workspace
      ? teamSettingsOf(workspace)
      : readTeamSettings({ env, cwd }, options.warn))) ??
    fail('no-team-cache', 'there is no team cache to verify', {
      remedy: 'Set BAKEBOX_TEAM_CACHE.',
    });
  return verifyTeamCache(cacheDirectory(env), settings, options);
}
