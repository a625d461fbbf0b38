import type { Environment } from '../../common/paths.js';
import { invokerNames } from '../../container/accounts.js';
import { DEFAULT_PATH, FIXED_NAMES } from '../../container/guest.js';
import {
  passedThrough,
  USUAL_VARIABLES,
  visibleVariables,
  type AdmittedEnvironment,
} from '../worker/environment.js';
import type { BuildModel } from './build-model.js';
import { SHARED_MOUNTS } from './shared-mounts.js';

/** For layers written for BitBake: all tasks share TMPDIR, and hashes are BitBake's. */
export const SHARED_TMPDIR: BuildModel = {
  mounts: SHARED_MOUNTS,
  signatures: { coversAllCode: false, stampsCoverFiles: false },
  containers: {
    perRecipe: false,
    idleLimit: 8,
    // Metadata may put these into a hash, which has to be the one that BitBake gets.
    names: () => invokerNames() ?? FIXED_NAMES,
    fixed: [],
  },
  outputs: { areDeclared: false, installTask: 'do_install' },
  admitEnvironment,
  checksLayerSeries: true,
  keepsShellChanges: true,
};

/** As in BitBake: the usual few variables, those that the user lists, and all in BB_ORIGENV. */
function admitEnvironment(env: Environment): AdmittedEnvironment {
  const all = visibleVariables(env);
  // Commands are found in the image, whatever the host's PATH lacks.
  const folders = new Set([...(all['PATH'] ?? '').split(':'), ...DEFAULT_PATH.split(':')]);
  all['PATH'] = [...folders].filter(Boolean).join(':');
  return {
    admitted: { ...passedThrough(all, USUAL_VARIABLES), LC_ALL: 'en_US.UTF-8' },
    original: all,
  };
}
