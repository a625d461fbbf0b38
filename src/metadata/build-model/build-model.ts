import type { Environment } from '../../common/paths.js';
import type { AccountNames } from '../../container/accounts.js';
import type { Mount } from '../../container/executor.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { AdmittedEnvironment } from '../worker/environment.js';
import type { HostPaths } from '../worker/recipe-paths.js';

/**
 * All that differs between the two kinds of build: a container for each recipe, as with the
 * built-in layer (per-recipe.ts), and one TMPDIR that all tasks share, as with layers written for
 * BitBake (shared-tmpdir.ts). choose.ts picks one for a project.
 */
export interface BuildModel {
  readonly mounts: MountRules;
  readonly signatures: SignatureRules;
  readonly containers: ContainerRules;
  readonly outputs: OutputRules;
  /** Which of the host's environment variables the metadata sees. */
  admitEnvironment(env: Environment): AdmittedEnvironment;
  /** Whether each layer must name the core layer's series in LAYERSERIES_COMPAT. */
  readonly checksLayerSeries: boolean;
  /** Whether what the user changes in `bakebox shell` survives the next build. */
  readonly keepsShellChanges: boolean;
}

/**
 * Which host folders are mounted in containers. The `known` parameters list what is already
 * mounted.
 */
export interface MountRules {
  /** What Python may read, besides the layers themselves, while it reads the configuration. */
  besideLayers(layers: readonly string[], env: Environment): string[];
  /** All that Python sees once the configuration has been read. */
  forParsing(configuration: Datastore, known: readonly Mount[]): Mount[];
  /** What every task sees. `parsing` is the result of `forParsing`. */
  forEveryTask(layers: readonly string[], parsing: readonly Mount[]): readonly Mount[];
  /** The further folders that a recipe's tasks write to. */
  forRecipe(recipe: Datastore, known: readonly Mount[]): Mount[];
  /** The further mounts that one task needs, given those from its recipe and its flags. */
  forTask(recipe: Datastore, known: readonly Mount[]): Mount[];
  /** Masks for whatever tasks must not see inside these mounts. */
  masksWithin(mounts: readonly Mount[]): Mount[];
  /**
   * The folders to mount for `tree`, the recipe's EXTERNALSRC. Equal results have the same `key`.
   */
  externalTree(recipe: Datastore, tree: string): { key: string; find(): HostPaths } | undefined;
  /** Whether local mirrors are mounted for a recipe with these SRC_URI entries. */
  needsMirrors(urls: readonly string[]): boolean;
}

/** What is signed beyond what BitBake signs. */
export interface SignatureRules {
  /**
   * Whether base hashes cover code that BitBake does not sign, such as a task's overrides. They
   * then differ from BitBake's.
   */
  readonly coversAllCode: boolean;
  /** Whether stamps and cache keys cover the names, modes and links of a task's input files. */
  readonly stampsCoverFiles: boolean;
}

export interface ContainerRules {
  /** Whether each recipe has containers of its own, which can change nothing but its work. */
  readonly perRecipe: boolean;
  /** The least number of idle containers that the pool must allow. */
  readonly idleLimit: number;
  /** What the user and the group are called in containers. */
  names(): AccountNames;
  /**
   * What is the same for every task on any machine, besides the host name. For `verify`'s report.
   */
  readonly fixed: readonly string[];
}

export interface OutputRules {
  /**
   * Whether tasks declare all of their results in [outputs]. A restore then brings back those and
   * not the work directory.
   */
  readonly areDeclared: boolean;
  /** The task after which a recipe's files are all installed. */
  readonly installTask: string;
}
