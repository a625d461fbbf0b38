import path from 'node:path';
import { HostedProject } from './project.js';
import type { CallOptions, LoadedProject, ProjectOptions } from './types.js';
import { perform, type Host } from './calls.js';
import { startRecording } from '../report/recorder.js';

function libraryHost(options: ProjectOptions): Host {
  const { executor, before, after, sources, verbose, project } = options;
  const cwd = path.resolve(options.cwd ?? '.');
  const env = { ...(options.env ?? process.env), ...(project && { BAKEBOX_PROJECT: project }) };
  const pins = options.locked ? 'frozen' : undefined;
  return {
    cwd,
    env,
    after,
    sources,
    open: async (needs, work, call) => {
      const { withWorkspace } = await import('../engine/workspace.js');
      return withWorkspace(
        { cwd, env, executor, before, verbose, pins, record: startRecording, ...needs, ...call },
        work,
      );
    },
  };
}

/**
 * Finds the project and checks its configuration. `signal` and `onEvent` are for this call alone.
 */
export async function loadProject(
  options: ProjectOptions & CallOptions = {},
): Promise<LoadedProject> {
  const host = libraryHost(options);
  const places = await perform(
    host,
    new Set(),
    options,
    {},
    async ({ project: { root, buildDirectory }, aliases }) =>
      aliases.revealAll({ root, buildDirectory }),
  );
  return Object.assign(new HostedProject(host), places);
}
