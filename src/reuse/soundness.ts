import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import type { Warn } from '../common/messages.js';
import { directorySpace } from '../container/directory-space.js';
import type { FileChecksums } from '../inputs/file-checksums.js';
import type { Recipes } from '../metadata/recipes.js';
import {
  driftWarning,
  type Drift,
  type Instability,
} from '../metadata/signature-inputs/instability.js';
import type { Task } from '../plan/task.js';

const LEAST_FREE_BYTES = 256 * 1024;

export interface SoundnessOptions {
  /**
   * Set only if tasks cannot write to their input files, so that any change must be the user's
   * edit.
   */
  readonly checksums: FileChecksums | undefined;
  readonly recipes: Pick<Recipes, 'forget'>;
  /** For a task that is current: why its result could not be cached when it ran. */
  readonly recorded: (task: Task) => Instability | undefined;
  readonly warn: Warn;
}

/**
 * Decides whether a task's result is what its signature describes, and so may be cached. If it is
 * not, the task is `unsound`, or fails.
 */
export class Soundness {
  readonly #options: SoundnessOptions;
  readonly #warned = new Set<string>();

  constructor(options: SoundnessOptions) {
    this.#options = options;
  }

  /** A task is unsound if one of its dependencies is. Returns the reason. */
  inheritedBy(task: Task): Instability | undefined {
    const earlier = new Set(task.signature.hashed);
    for (const other of earlier) {
      const found = other.unsound ?? this.#options.recorded(other);
      if (found) return found;
      if (other.noexec) for (const next of other.signature.hashed) earlier.add(next);
    }
    return undefined;
  }

  /** The task's own parse differed from the one that it was signed from, which makes it unsound. */
  drifted(task: Task, drifts: readonly Drift[]): void {
    const [first] = drifts;
    if (!first) return;
    const { name, uses, position, remedy } = first;
    task.unsound = { name, uses, position, remedy };
    for (const drift of drifts) {
      const key = JSON.stringify([drift.name, drift.position ?? task.node.recipe.id]);
      if (!this.#warned.has(key)) this.#options.warn(driftWarning(task.label, drift));
      this.#warned.add(key);
    }
    // Otherwise the parse cache would keep returning the outdated value. That does not apply to
    // DATE and TIME if only a build sets them, since the cache has no value for them.
    if (drifts.some(({ values, uses }) => values && (values.planned !== null || !uses)))
      this.#options.recipes.forget(task.recipe.source);
  }

  /** Throws if a task reported success but its result cannot be trusted. */
  async confirm(task: Task): Promise<void> {
    const { checksums } = this.#options;
    if (checksums) refuseEditedInputs(task, checksums);
    await refuseFullDisk(task);
  }
}

/**
 * Fails the task if an input file was edited while it ran. Its result would otherwise be cached
 * under the signature of the old files.
 */
function refuseEditedInputs(task: Task, checksums: FileChecksums): void {
  if (JSON.stringify(checksums.of(task.details.files)) !== JSON.stringify(task.files))
    fail('edited', 'its input files changed after the build began', {
      remedy: 'Run the build again.',
    });
}

/**
 * Fails the task if the disk is full, since many programs ignore a failed write and exit with 0.
 */
async function refuseFullDisk({ details, signature }: Task): Promise<void> {
  for (const directory of details.outputs.length > 0
    ? details.outputs
    : [path.dirname(signature.marker ?? '')]) {
    const space = path.isAbsolute(directory) ? await directorySpace(directory) : undefined;
    if (!space || space.total === 0 || (space.bytes >= LEAST_FREE_BYTES && space.inodes !== 0))
      continue;
    fail(
      'disk-full',
      `the disk that holds ${directory} is full, so what it wrote may be incomplete`,
      {
        remedy: 'Free some disk space and run the build again.',
      },
    );
  }
}
