import fs from 'node:fs';
import path from 'node:path';
import type { Environment } from '../common/paths.js';
import { PROJECT_FILE, projectDirectory } from '../metadata/project/project.js';

export interface Place {
  readonly root: string;
  readonly buildDirectory: string;
  /** Where builds leave their records. */
  readonly state: string;
}

/** Finds the project without reading it, so that looking back at a build is quick, and works while a file is half edited. */
export function placeOf(cwd: string, env: Environment): Place {
  const root = projectDirectory(cwd, env);
  const buildDirectory = fs.existsSync(path.join(root, PROJECT_FILE)) ? path.join(root, 'build') : root;
  return { root, buildDirectory, state: path.join(buildDirectory, '.bakebox') };
}
