import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import type { Warn } from '../common/messages.js';
import { directorySpace } from '../container/directory-space.js';
import type { FileChecksums, FileInput } from '../inputs/file-checksums.js';
import type { LibraryWatch } from '../inputs/library-watch.js';
import type { Recipes } from '../metadata/recipes.js';
import {
  driftWarning,
  type Drift,
  type Instability,
} from '../metadata/signature-inputs/instability.js';
import type { Task } from '../plan/task.js';

const LEAST_FREE_BYTES = 256 * 1024;

export interface SoundnessOptions {
  readonly checksums: FileChecksums;
  /** If so, a change to the input file need not be the user's edit. */
  readonly mayWriteTo: (task: Task, file: string) => boolean;
  /** Whether do_unpack and do_patch read the files that only do_fetch has signed. */
  readonly readFetchedFiles: boolean;
  readonly libraries: LibraryWatch;
  readonly recipes: Pick<Recipes, 'forget'>;
  /** For a task that is current: why its result could not be cached when it ran. */
  readonly recorded: (task: Task) => Instability | undefined;
  readonly warn: Warn;
}

export interface FinishedRun {
  readonly startedAt: number;
  /** Whether the task saw its recipe's source folder itself, and not only a copy. */
  readonly readsSources?: boolean;
  /** Whether it changed nothing, in which case what it read does not matter. */
  readonly wasIdle?: boolean;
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
    let withinRecipe;
    for (const other of earlier) {
      const found = other.unsound ?? this.#options.recorded(other);
      if (found && !found.withinRecipe) return found;
      if (other.recipe === task.recipe) withinRecipe ??= found;
      if (other.noexec) for (const next of other.signature.hashed) earlier.add(next);
    }
    return withinRecipe;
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

  /** Throws if the task would run other code than was signed. */
  confirmLibraries(): void {
    const file = this.#options.libraries.editedFile();
    if (file) refuseEdit('the file changed after the build began', file);
  }

  /** Throws if a task reported success but its result cannot be trusted. */
  async confirm(
    task: Task,
    { startedAt, readsSources = false, wasIdle }: FinishedRun,
  ): Promise<void> {
    const { checksums, mayWriteTo, readFetchedFiles } = this.#options;
    this.confirmLibraries();
    const readsFetched = readFetchedFiles && ['do_unpack', 'do_patch'].includes(task.name);
    for (const inputs of wasIdle ? [] : inputsReadBy(task, { readsFetched, readsSources })) {
      if (inputs.some((input) => input.expected && mayWriteTo(task, input.path))) continue;
      if (checksums.wereEdited(inputs, startedAt))
        refuseEdit('its input files changed after the build began');
    }
    await refuseFullDisk(task);
  }
}

/** The result would otherwise be cached under the signature of the old files. */
function refuseEdit(message: string, file?: string): never {
  const position = file ? { file } : undefined;
  return fail('edited', message, { position, remedy: 'Run the build again.' });
}

/** The task's own input files, and those that an earlier task has signed on its behalf. */
function inputsReadBy(
  task: Task,
  { readsFetched, readsSources }: { readsFetched: boolean; readsSources: boolean },
): (readonly FileInput[])[] {
  const { sourceFolder } = task.recipe.details;
  const signers = task
    .earlierInRecipe()
    .filter(
      ({ name, details }) =>
        (readsFetched && name === 'do_fetch') ||
        (readsSources && details.files.some((input) => input.path === sourceFolder)),
    );
  return [task, ...signers].map(({ details }) => details.files).filter(({ length }) => length > 0);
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
