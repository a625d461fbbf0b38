import { FIXED_NAMES } from '../../container/guest.js';
import { passedThrough, visibleVariables } from '../worker/environment.js';
import type { BuildModel } from './build-model.js';
import { PerRecipeMounts, type Places } from './per-recipe-mounts.js';

/**
 * For the built-in layer: each recipe has a container of its own, sees only what its signatures
 * cover, and declares its outputs.
 */
export function perRecipeModel(places: Places): BuildModel {
  return {
    mounts: new PerRecipeMounts(places),
    signatures: { coversAllCode: true, stampsCoverFiles: true },
    containers: {
      perRecipe: true,
      // A recipe's container idles between do_patch and do_configure, while its dependencies build.
      idleLimit: 32,
      names: () => FIXED_NAMES,
      fixed: ['${WORKDIR}', 'time zone', 'locale', 'umask'],
    },
    outputs: { areDeclared: true, installTask: 'do_install_all' },
    admitEnvironment(env) {
      // Only the variables that the user lists, even in BB_ORIGENV.
      const admitted = passedThrough(visibleVariables(env), []);
      return { admitted, original: admitted };
    },
    checksLayerSeries: false,
    keepsShellChanges: false,
  };
}
