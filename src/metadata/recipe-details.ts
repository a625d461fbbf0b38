import type { Hash } from '../common/hash.js';
import type { Limits, Mount } from '../container/executor.js';
import type { FileInput } from '../inputs/file-checksums.js';
import type { Setting } from '../store/guard.js';
import type { RecipeId } from './recipe-info.js';

/** A recipe file with all that it takes to read it. */
export interface RecipeSource {
  readonly file: string;
  readonly appends: readonly string[];
  readonly layer: string | null;
  readonly multiconfig: string;
}

/** One BBCLASSEXTEND or BBVERSIONS variant; the empty name is the recipe itself. */
export interface VariantSource extends RecipeSource {
  readonly variant: string;
}

export function recipeId(
  { file, multiconfig }: Pick<RecipeSource, 'file' | 'multiconfig'>,
  variant: string,
): RecipeId {
  return `${multiconfig ? `mc:${multiconfig}:` : ''}${variant ? `virtual:${variant}:` : ''}${file}` as RecipeId;
}

/** Where a task runs. */
export interface Placement {
  readonly image: string;
  readonly network: boolean;
  /** Mounts in addition to those in the configuration's `Setup`. */
  readonly mounts: readonly Mount[];
  /**
   * The variables that name local mirrors and repositories. Which of those exist is found out when
   * the task runs.
   */
  readonly sources: Readonly<Record<string, string>> | undefined;
}

export interface TaskLimits extends Limits {
  readonly timeoutMs?: number;
}

export interface TaskDetails {
  readonly baseHash: Hash;
  /** Covers what the base hash misses: libraries' private code, and which variables are empty. */
  readonly unsignedHash: string;
  readonly callsSudo?: true;
  readonly stampExtra: string;
  readonly files: readonly FileInput[];
  /** An index into `placements`. */
  readonly placement: number;
  /**
   * Host directories that hold all that the task produces. Such a task is cached and restored by
   * the engine.
   */
  readonly outputs: readonly string[];
  /** For each output, the setting that chose it. */
  readonly outputSettings: readonly Setting[];
  /** The name of the sysroot in which dependent recipes see the first output. */
  readonly stages: string | undefined;
  /** At most this many tasks of this name run at once. */
  readonly threads: number | undefined;
  readonly limits: TaskLimits | undefined;
}

/** What running a recipe needs, worked out only for those in the task graph. */
export interface RecipeDetails {
  readonly stamp: string;
  readonly stampClean: string;
  readonly hashFilename: string;
  readonly inherits: readonly string[];
  /** WORKDIR on the host. Set only if a task has outputs. */
  readonly workDirectory: string | undefined;
  /** BAKEBOX_SOURCE_FOLDER: a signed folder on the host that all its tasks read. */
  readonly sourceFolder: string | undefined;
  /** Host directories by sysroot name. */
  readonly sysroots: Readonly<Record<string, string>>;
  readonly fakeroot:
    { readonly command: string; readonly env: Readonly<Record<string, string>> } | undefined;
  /** Whether the older FAKEROOT is set. */
  readonly legacyFakeroot: boolean;
  /** Its requirements for a Swarm node, as written in the recipe. */
  readonly swarm: {
    readonly constraints?: string;
    readonly cpus?: string;
    readonly memory?: string;
  };
  readonly placements: readonly Placement[];
  readonly tasks: Readonly<Record<string, TaskDetails>>;
}
