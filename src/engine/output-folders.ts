import path from 'node:path';
import { warningsTo } from '../common/messages.js';
import { buildFacts, guardOf, tmpdirsOf } from '../metadata/kept-folders.js';
import { stateDirectory } from '../project/project.js';
import { Deployments } from '../reuse/deployments.js';
import { OutputFolders, type OutputFoldersOptions } from '../run/output-folders.js';
import type { Guard } from '../store/guard.js';
import { DEPLOYED_LISTS, describeTmpdir, markTmpdir, ownsPath } from '../store/tmpdir.js';
import type { Workspace } from './workspace.js';

/** The lists are kept in TMPDIR, so that they last as long as the stamps' markers. */
export function openDeployments({ metadata, project }: Workspace): Deployments {
  const [home = stateDirectory(project)] = tmpdirsOf(metadata.setup);
  return new Deployments(path.join(home, DEPLOYED_LISTS));
}

/** Marks each TMPDIR, so it must be called before a task runs. */
export function openOutputFolders(
  { metadata, project, emit }: Workspace,
  reuse: Pick<OutputFoldersOptions, 'stamps' | 'restorables' | 'outputs'>,
): OutputFolders {
  const facts = buildFacts(project, metadata.model);
  const tmpdirs = tmpdirsOf(metadata.setup).map((directory) => {
    markTmpdir(directory, facts);
    return { directory, marker: describeTmpdir(directory, facts) };
  });
  let guard: Guard | undefined;
  return new OutputFolders({
    ...reuse,
    guard: () => (guard ??= guardOf(metadata)),
    tmpdirOf: (folder) =>
      tmpdirs.find(({ directory, marker }) => ownsPath(directory, marker, folder))?.marker,
    cleanEmptiesThem: metadata.model.outputs.areDeclared,
    warn: warningsTo(emit),
  });
}
