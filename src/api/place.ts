import { buildDirectoryOf, projectDirectory, stateDirectory } from '../project/project.js';
import type { ProjectLocation } from '../common/settings.js';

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
export function placeOf(location: ProjectLocation): Place {
  const buildDirectory = buildDirectoryOf(location);
  return {
    root: projectDirectory(location),
    buildDirectory,
    state: stateDirectory({ buildDirectory }),
  };
}
