import type { Diagnostic } from '../common/diagnostic.js';
import { OutputStore } from '../store/outputs.js';
import type { TeamSettings } from '../store/team/settings.js';
import type { Workspace } from './workspace.js';

function reporter({ emit }: Workspace, level: 'note' | 'warning'): (diagnostic: Diagnostic) => void {
  return (diagnostic) => emit({ type: 'message', level, diagnostic });
}

/** The team cache that the environment and the configuration name, if any. */
export async function teamSettingsOf(workspace: Workspace): Promise<TeamSettings | undefined> {
  const { env, cwd } = workspace.options;
  const { settings, origins } = workspace.metadata.main;
  if (![...Object.keys(env), ...Object.keys(settings)].some((name) => name.startsWith('BAKEBOX_TEAM_CACHE'))) return undefined;
  const { readTeamSettings } = await import('../store/team/settings.js');
  const configuration = { settings, origins, root: workspace.project.root };
  return readTeamSettings({ env, cwd, configuration }, reporter(workspace, 'warning'));
}

/** The cache that a workspace's tasks are saved to and restored from. */
export async function openOutputs(workspace: Workspace): Promise<OutputStore> {
  return OutputStore.open(workspace.cacheDirectory, reporter(workspace, 'warning'), {
    team: await teamSettingsOf(workspace), signal: workspace.options.signal, note: reporter(workspace, 'note'),
  });
}
