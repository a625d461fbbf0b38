// The release of a project, for commands that start no container and so can run no Python.
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { defaultRelease } from '../../common/release.js';
import type { Environment } from '../../common/settings.js';
import { Datastore, familyOf } from '../../datastore/datastore.js';
import { applyAssignment } from '../../datastore/assignment.js';
import type { Project } from '../../project/project.js';
import { lastConfigurationFiles } from '../head-start.js';
import {
  importEnvironment,
  passedThrough,
  USUAL_VARIABLES,
  visibleVariables,
} from '../worker/environment.js';
import { surveyLayers, type Survey } from '../worker/layer-survey.js';
import { layerDirectories } from '../worker/layers.js';
import { Sources } from '../worker/sources.js';

const LAYER_FILE = '/conf/layer.conf';

function refuse(): never {
  return fail('layers-unknown', 'the layers are known only once the configuration has been read', {
    remedy: 'Run any command that reads it, such as `bakebox getvar TOPDIR`, and ask again.',
  });
}

/** The layers of a conf/bblayers.conf that has only assignments without Python. */
function listedLayers({ buildDirectory }: Project, env: Environment): string[] {
  const file = path.join(buildDirectory, 'conf/bblayers.conf');
  const sources = new Sources();
  if (!sources.get(file).content) refuse();
  const family = familyOf(defaultRelease('modern'), { evaluate: refuse, filter: refuse });
  const store = new Datastore({ ...family, acceptForeignNames: true });
  const admitted = passedThrough(visibleVariables(env), USUAL_VARIABLES);
  importEnvironment(store, { admitted, original: {} });
  store.assign('TOPDIR', buildDirectory);
  store.assign('FILE', file);
  for (const statement of sources.statements(file)) {
    if (statement.kind !== 'assign') refuse();
    applyAssignment(store, statement, statement.position);
  }
  return layerDirectories(store, buildDirectory).map((layer) => path.normalize(layer));
}

function layersOf(project: Project, env: Environment): readonly string[] {
  if (project.manifest && !project.kas) return project.manifest.layers;
  try {
    return listedLayers(project, env);
  } catch (error) {
    const files = lastConfigurationFiles(project).filter((file) => file.endsWith(LAYER_FILE));
    if (files.length === 0) throw error;
    return files.map((file) => file.slice(0, -LAYER_FILE.length));
  }
}

export function surveyProject(project: Project, env: Environment): Survey {
  return surveyLayers(layersOf(project, env), { project, env });
}
