import fs from 'node:fs';
import type { Environment } from '../common/paths.js';
import type { LockFile } from '../container/lock-file.js';
import type { Containers } from '../bridge/containers.js';
import type { MessageEvent } from '../common/messages.js';
import type { Aliases } from './aliases.js';
import { choiceFile } from './kas/choice.js';
import type { Project } from './project.js';

/**
 * What it takes to bring a project's repositories and generated files in line with what it says.
 */
export interface Settling {
  readonly env: Environment;
  readonly aliases: Aliases;
  readonly containers: Containers;
  readonly lock: LockFile;
  readonly emit: (event: MessageEvent) => void;
  readonly signal?: AbortSignal;
  readonly pins?: 'frozen' | 'refresh';
  /** A target here such as mc:NAME:RECIPE enables that configuration in a kas project. */
  readonly commandLine?: readonly string[];
  /**
   * Waits for any build that is running, and keeps others out. Called before anything that a build
   * reads is changed.
   */
  readonly exclude: () => Promise<void>;
}

/** The project, ready to be read. One that is checked out already starts no container. */
export async function settleProject(found: Project, settling: Settling): Promise<Project> {
  const { kas, manifest, buildDirectory } = found;
  if (kas) return (await import('./kas/project.js')).settleKasProject(found, kas, settling);
  if (!manifest) return found;
  // A kas file beside bakebox.yaml has the same build directory, and its local.conf would be read.
  if (fs.existsSync(choiceFile(buildDirectory)))
    await (await import('./kas/conf-files.js')).removeConfFiles(buildDirectory, settling);
  if (manifest.repositories.length === 0) return found;
  return (await import('./git-layers.js')).settleGitLayers(manifest.file, buildDirectory, settling);
}
