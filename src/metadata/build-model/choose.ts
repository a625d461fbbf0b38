import type { Project } from '../../project/project.js';
import type { BuildModel } from './build-model.js';
import { perRecipeModel } from './per-recipe.js';
import { SHARED_TMPDIR } from './shared-tmpdir.js';

/** A project uses the built-in layer unless one of its own layers has conf/bitbake.conf. */
export function chooseBuildModel({
  project,
  cacheDirectory,
}: {
  project: Project;
  cacheDirectory: string;
}): BuildModel {
  const { root: projectRoot, buildDirectory, manifest } = project;
  const builtInLayer = manifest?.builtInLayer;
  return builtInLayer === undefined
    ? SHARED_TMPDIR
    : perRecipeModel({ projectRoot, builtInLayer, buildDirectory, cacheDirectory });
}
