import type { Environment } from '../common/paths.js';
import { buildDirectoryOf, projectDirectory, stateDirectory } from '../project/project.js';

export interface Place {
  readonly root: string;
  readonly buildDirectory: string;
  /** Where builds leave their records. */
  readonly state: string;
}

/**
 * Finds the project without reading it, so that looking back at a build is quick, and works while a
 * file is half edited.
 */
export function placeOf(cwd: string, env: Environment): Place {
  const buildDirectory = buildDirectoryOf(cwd, env);
  return {
    root: projectDirectory(cwd, env),
    buildDirectory,
    state: stateDirectory({ buildDirectory }),
  };
}
