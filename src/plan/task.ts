import { fail } from '../common/diagnostic.js';
import { sha256, type Hash } from '../common/hash.js';
import type { Image } from '../container/executor.js';
import type { Checksum } from '../inputs/file-checksums.js';
import type { Instability } from '../metadata/signature-inputs/instability.js';
import type { Placement, TaskDetails } from '../metadata/recipe-details.js';
import type { TaskInfo } from '../metadata/recipe-info.js';
import type { DescribedRecipe } from '../metadata/recipes.js';
import { label, type TaskNode } from './graph.js';
import { EPOCH, filesHash } from './signature.js';

export interface Signature {
  readonly taskHash: string;
  /**
   * The hash that stands for this task in later ones: its own, or that of an earlier run with the
   * same output.
   */
  readonly unihash: string;
  /** The dependencies that count towards the hash. */
  readonly hashed: readonly Task[];
  /** The marker files of the task and of its `_setscene` variant. Undefined if STAMP is empty. */
  readonly marker: string | undefined;
  readonly setsceneMarker: string | undefined;
}

/** A task of the graph, with all that is known of it in this build. */
export class Task {
  readonly node: TaskNode;
  readonly label: string;
  readonly recipe: DescribedRecipe;
  readonly info: TaskInfo;
  readonly details: TaskDetails;
  dependencies: readonly Task[] = [];
  dependents: readonly Task[] = [];
  /** What must be in place before its `_setscene` variant runs. */
  setsceneDependencies: readonly Task[] = [];
  image: Image | undefined;
  files: readonly Checksum[] = [];
  taint: string | undefined;
  /** See `environmentHash` in plan/signature.ts. */
  environmentHash = '' as Hash;
  /** See corrections.ts. */
  correction: string | undefined;
  /** See cutoff.ts. Undefined until the outputs of the tasks before it are known. */
  contentKey: Hash | undefined;
  /**
   * Set if it ran, or a task before it did, with metadata that changes between parses. Its result
   * is then not cached.
   */
  unsound: Instability | undefined;
  #signature: Signature | undefined;

  constructor(node: TaskNode, recipe: DescribedRecipe) {
    this.node = node;
    this.label = label(node);
    this.recipe = recipe;
    this.info = node.recipe.tasks[node.task] ?? { after: [] };
    this.details = this.detailsOf(node.task);
  }

  get name(): string {
    return this.node.task;
  }

  get noexec(): boolean {
    return this.info.noexec !== undefined; // As in BitBake, even "" and "0" count.
  }

  get nostamp(): boolean {
    return this.info.nostamp !== undefined;
  }

  /**
   * How the task can be restored instead of run: from its declared outputs, or by its `_setscene`
   * task.
   */
  get restoredBy(): 'outputs' | 'setscene' | undefined {
    if (this.node.recipe.tasks[`${this.name}_setscene`]) return 'setscene';
    return this.details.outputs.length > 0 && !this.noexec ? 'outputs' : undefined;
  }

  /**
   * Whether the task uses the work directory that its recipe's tasks share. A task that only stages
   * the declared outputs of earlier ones does not.
   */
  get readsWorkDirectory(): boolean {
    const onlyOutputs = this.dependencies.every(
      (other) => other.recipe !== this.recipe || other.restoredBy === 'outputs',
    );
    return !(onlyOutputs && (this.noexec || this.details.stages !== undefined));
  }

  get signature(): Signature {
    return this.#signature ?? fail('protocol', `${this.label} has not been signed`);
  }

  set signature(signature: Signature) {
    this.#signature = signature;
  }

  /** Names its result in the cache. */
  get cacheKey(): Hash {
    return sha256(
      [
        EPOCH,
        this.node.recipe.pn,
        this.name,
        this.signature.unihash,
        this.environmentHash,
        this.details.unsignedHash,
        filesHash(this.files),
      ].join(':'),
    );
  }

  /** The tasks of its own recipe that come before it, nearest first. */
  earlierInRecipe(): Task[] {
    return this.#reach((task) => task.dependencies).slice(1);
  }

  /** The tasks of its recipe that the build has, as far as they are linked to it. */
  allInRecipe(): Task[] {
    return this.#reach((task) => [...task.dependencies, ...task.dependents]);
  }

  /** Whether it, or a later task of its recipe, has declared outputs. */
  get leadsToOutputs(): boolean {
    return this.#reach((task) => task.dependents).some((task) => task.restoredBy === 'outputs');
  }

  /** This task, and those of its recipe that `next` leads to. */
  #reach(next: (task: Task) => readonly Task[]): Task[] {
    const found = new Set<Task>([this]);
    for (const task of found)
      for (const other of next(task)) if (other.recipe === this.recipe) found.add(other);
    return [...found];
  }

  detailsOf(name: string): TaskDetails {
    return (
      this.recipe.details.tasks[name] ??
      fail(
        'unstable-recipe',
        `${this.node.recipe.pn} had the task ${name} a moment ago, but not now`,
        {
          position: { file: this.node.recipe.file },
          remedy: 'Its metadata depends on something that changes between parses.',
        },
      )
    );
  }

  placementOf(name: string): Placement {
    return this.recipe.details.placements[this.detailsOf(name).placement] as Placement;
  }
}
