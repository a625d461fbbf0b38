import fs from 'node:fs';
import { choiceFile } from './kas/choice.js';
import type { Project } from './project.js';
import type { SettleOptions } from './settle-options.js';

/**
 * Checks out the project's repositories and writes its generated files. If they are up to date, no
 * container is started.
 */
export async function settleProject(
  found: Project,
  settleOptions: SettleOptions,
): Promise<Project> {
  const { kas, manifest, buildDirectory } = found;
  if (kas) return (await import('./kas/project.js')).settleKasProject(found, kas, settleOptions);
  if (!manifest) return found;
  // A kas file beside bakebox.yaml has the same build directory, and its local.conf would be read.
  if (fs.existsSync(choiceFile(buildDirectory)))
    await (await import('./kas/conf-files.js')).removeConfFiles(buildDirectory, settleOptions);
  if (manifest.repositories.length === 0) return found;
  return (await import('./git-layers.js')).settleGitLayers(
    manifest.file,
    buildDirectory,
    settleOptions,
  );
}
