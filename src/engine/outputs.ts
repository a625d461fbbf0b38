import type { Diagnostic } from '../common/diagnostic.js';
import { OutputStore, type StoreOptions } from '../store/outputs.js';
import type { TeamSettings } from '../store/team/settings.js';
import type { Workspace } from './workspace.js';

function reporter(
  { emit }: Workspace,
  level: 'note' | 'warning',
): (diagnostic: Diagnostic) => void {
  return (diagnostic) => emit({ type: 'message', level, diagnostic });
}

/** Most builds have no team cache, and load none of its code. */
async function teamOptions(
  workspace: Workspace,
): Promise<Pick<StoreOptions, 'team' | 'trustedKeys'>> {
  const { env, cwd, withoutTeamCache } = workspace.options;
  const { settings, origins } = workspace.metadata.main;
  if (
    ![...Object.keys(env), ...Object.keys(settings)].some((name) =>
      name.startsWith('BAKEBOX_TEAM_CACHE'),
    )
  )
    return {};
  const { readTeamSettings, readTrustedKeys } = await import('../store/team/settings.js');
  const sources = { env, cwd, configuration: { settings, origins, root: workspace.project.root } };
  return {
    team: readTeamSettings(sources, reporter(workspace, 'warning'), { off: withoutTeamCache }),
    trustedKeys: readTrustedKeys(sources),
  };
}

/** The team cache that the environment and the configuration name, if any. */
export async function teamSettingsOf(workspace: Workspace): Promise<TeamSettings | undefined> {
  return (await teamOptions(workspace)).team;
}

/** The cache that a workspace's tasks are saved to and restored from. */
export async function openOutputs(workspace: Workspace): Promise<OutputStore> {
  return OutputStore.open(workspace.cacheDirectory, reporter(workspace, 'warning'), {
    ...(await teamOptions(workspace)),
    signal: workspace.options.signal,
    note: reporter(workspace, 'note'),
  });
}
