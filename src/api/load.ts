import path from 'node:path';
import { runCall } from './calls.js';
import { Host, type StartRecording } from './host.js';
import { filesReadAfter, HostedProject } from './project.js';
import type { CallOptions, LoadedProject, ProjectOptions } from './types.js';

/** The library's `loadProject`. The recorder is passed in, because api/ may not import report/. */
export async function openLibraryProject(
  options: ProjectOptions & CallOptions,
  record: StartRecording,
): Promise<LoadedProject> {
  const { executor, before, after, sources, verbose, project } = options;
  const host = new Host({
    cwd: path.resolve(options.cwd ?? '.'),
    env: { ...(options.env ?? process.env) },
    project,
    executor,
    before,
    after,
    verbose,
    pins: options.locked ? 'frozen' : undefined,
    record,
  });
  const needs = { after: await filesReadAfter(host, sources) };
  const folders = await runCall(host, new Set(), options, needs, async (workspace) => {
    const { root, buildDirectory } = workspace.project;
    return workspace.aliases.revealAll({ root, buildDirectory });
  });
  return Object.assign(new HostedProject(host, sources), folders);
}
