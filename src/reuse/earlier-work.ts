import { fail } from '../common/diagnostic.js';
import type { Warn } from '../common/messages.js';
import type { Task } from '../plan/task.js';
import { statusDigest } from '../store/listing.js';
import { deployFolders } from './deployments.js';
import type { Stamps } from './stamps.js';

/** What a task's Python says of the work directory, just before the task's own functions run. */
export interface WorkReport {
  /** The names of the tasks whose work it holds. */
  readonly tasks: readonly string[];
  /** False if it may hold something else too, as when it is not rewound. */
  readonly isExact: boolean;
}

const deployedStatus = ({ recipe, name, details }: Task): string =>
  statusDigest(details.stages ? [] : deployFolders(recipe.details, name), false);

/**
 * Checks that a task starts from what the earlier tasks of its recipe left, and notices when it
 * changes their declared outputs.
 */
export class EarlierWork {
  readonly #stamps: Stamps;
  readonly #warn: Warn;
  /** The tasks that have begun to run in this build. */
  readonly #begun = new Set<Task>();
  /** For each running task, the status of the earlier tasks' deploy folders when it began. */
  readonly #running = new Map<Task, Map<Task, string>>();

  constructor(stamps: Stamps, warn: Warn) {
    this.#stamps = stamps;
    this.#warn = warn;
  }

  /** Returns false if earlier tasks must run again first. Otherwise the caller must call `end`. */
  async begin(task: Task): Promise<boolean> {
    const earlier = task.earlierInRecipe();
    const producers = earlier.filter((other) => this.#stamps.hasOutputsInPlace(other));
    const isAlone = ![...this.#running.keys()].some(({ recipe }) => recipe === task.recipe);
    const lost = [];
    for (const producer of producers) {
      const editors = this.#begun.has(producer) ? [] : this.#stamps.editorsOf(producer);
      const hasLaterEdits = editors.some((name) => !earlier.some((other) => other.name === name));
      if (hasLaterEdits || (isAlone && !(await this.#stamps.outputsHold(producer))))
        lost.push(producer);
    }
    if (!this.#giveUp(lost, task)) return false;
    this.#begun.add(task);
    this.#running.set(task, new Map(producers.map((each) => [each, deployedStatus(each)])));
    return true;
  }

  /** Returns false if earlier tasks must run again first. */
  confirm(task: Task, { tasks, isExact }: WorkReport): boolean {
    const earlier = task.earlierInRecipe().filter((other) => this.#stamps.countsOnWorkOf(other));
    const lost = earlier.filter(({ name }) => !tasks.includes(name));
    if (!this.#giveUp(lost, task)) {
      this.#begun.delete(task);
      return false;
    }
    const followsThisBuild = earlier.length > 0 && earlier.every((other) => this.#begun.has(other));
    if (!isExact && !followsThisBuild) task.unsound = NOT_REWOUND;
    return true;
  }

  /** `succeeded` is false if the task failed or will start again. */
  async end(task: Task, succeeded: boolean): Promise<void> {
    const before = this.#running.get(task) ?? [];
    try {
      for (const [producer, status] of before) {
        const isDeployed = deployedStatus(producer) === status;
        if (isDeployed && (await this.#stamps.outputsHold(producer))) continue;
        if (succeeded) this.#noteEdit(producer, task);
        else this.#stamps.clear(producer);
      }
    } finally {
      this.#running.delete(task);
    }
  }

  /** Removes the stamps of tasks whose work is lost. Returns true if there are none. */
  #giveUp(lost: readonly Task[], task: Task): boolean {
    for (const other of lost) this.#stamps.clear(other);
    // A task runs at most once in a build.
    const finished = lost.find((other) => this.#begun.has(other));
    if (finished)
      fail('work-changed', `the work of ${finished.label} was changed before ${task.name} began`, {
        remedy: 'Run the build again.',
      });
    return lost.length === 0;
  }

  /**
   * The cache has the producer's outputs as they were before the edit. So the results that follow
   * the edit are not cached, since restoring them would skip it.
   */
  #noteEdit(producer: Task, editor: Task): void {
    const because = `${editor.name} changes the outputs of ${producer.name}`;
    const remedy = `Make that code part of ${producer.name}, with :append or [postfuncs].`;
    const position = { file: editor.node.recipe.file };
    if (producer.details.stages)
      fail('output-edited', `${because}, which other recipes may be using`, { position, remedy });
    this.#stamps.noteEdit(producer, editor);
    editor.unsound ??= { name: editor.name, because, position, remedy, withinRecipe: true };
    if (!editor.leadsToOutputs) return;
    const message = `${editor.label} changes the outputs of ${producer.name}, so the rest of the recipe is not cached`;
    this.#warn({ code: 'output-edited', message, position, remedy });
  }
}

const NOT_REWOUND = {
  name: 'BAKEBOX_REWIND',
  because: 'the work directory was not rewound',
  remedy: 'Leave BAKEBOX_REWIND at "1", or clean the recipe first.',
};
