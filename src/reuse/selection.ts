import { insertSorted } from '../common/sorted.js';
import type { Task } from '../plan/task.js';

/**
 * `covered` tasks are not needed, because what they lead up to is already there or will be
 * restored.
 */
export type Action = 'run' | 'restore' | 'current' | 'covered';

export interface Facts {
  readonly tasks: readonly Task[];
  readonly targets: readonly Task[];
  readonly current: ReadonlySet<Task>;
  /** Tasks that must run even if they are current or can be restored. */
  readonly mustRun: ReadonlySet<Task>;
  /** What has been done, or is being done, already. */
  readonly begun: ReadonlyMap<Task, Action>;
  /** False under --no-setscene, when a restorable task does not cover the tasks before it. */
  readonly setscene: boolean;
  isStored(task: Task): boolean;
  /**
   * Whether the work directory still holds the task's changes. Given only if restoring brings back
   * declared outputs and not the work directory.
   */
  readonly hasWorkOf?: (task: Task) => boolean;
  canDoWithout(
    task: Task,
    dependents: readonly Task[],
    unneeded: ReadonlySet<Task>,
  ): Promise<boolean>;
}

/** What a task needs of one that it depends on. */
const NEEDS = [
  // That it be in place.
  'result',
  // Its staged outputs, which may end up in the sysroot of a task that will run.
  'staged',
  // What it did to the work directory, if they are of the same recipe.
  'work',
] as const;

type Need = (typeof NEEDS)[number];

/** A task's place in a selection. */
interface Node {
  /** In the list of tasks, which has dependencies first. */
  readonly position: number;
  /** How many of its dependents have each need of it. */
  readonly neededFor: Record<Need, number>;
  readonly needs: Record<Need, boolean>;
}

/** Decides what to do with each task, working back from the targets. */
export async function select(facts: Facts): Promise<Selection> {
  // A `_setscene` task may name others that it needs. Those may lie anywhere in the graph, hence
  // the loop.
  const wanted = new Set([...facts.targets, ...facts.mustRun]);
  for (;;) {
    const selection = new Selection(wanted, facts);
    const actions = await selection.update(facts.tasks);
    const more = facts.tasks
      .filter((task) => actions.get(task) === 'restore')
      .flatMap((task) => task.setsceneDependencies)
      .filter((task) => actions.get(task) === 'covered' && !wanted.has(task));
    if (more.length === 0) return selection;
    for (const task of more) wanted.add(task);
  }
}

/**
 * The action of each task. That follows from the facts about the task and from what its dependents
 * need of it, so a new fact affects only the tasks that its consequences reach.
 */
export class Selection {
  readonly actions = new Map<Task, Action>();
  /** Whether a task has a `_setscene` variant. If so, `update` must be given every task. */
  readonly hasSetscene: boolean;
  readonly #wanted: ReadonlySet<Task>;
  readonly #facts: Facts;
  readonly #nodes = new Map<Task, Node>();
  /** For BB_SETSCENE_DEPVALID: the nearest restorable tasks after each task. */
  readonly #followers = new Map<Task, ReadonlySet<Task>>();
  readonly #unneeded = new Set<Task>();

  constructor(wanted: ReadonlySet<Task>, facts: Facts) {
    this.#wanted = wanted;
    this.#facts = facts;
    this.hasSetscene = facts.tasks.some((task) => task.restoredBy === 'setscene');
    for (const [position, task] of facts.tasks.entries())
      this.#nodes.set(task, {
        position,
        neededFor: { result: 0, staged: 0, work: 0 },
        needs: { result: false, staged: false, work: false },
      });
  }

  /** Takes the tasks whose facts have changed, and returns the actions that are new. */
  async update(changed: Iterable<Task>): Promise<Map<Task, Action>> {
    const positionOf = (task: Task): number => this.#nodeOf(task).position;
    const seen = new Set(changed);
    // The last is taken first, so that each task comes after all of its dependents.
    const due = [...seen].sort((a, b) => positionOf(a) - positionOf(b));
    const changes = new Map<Task, Action>();
    for (let task = due.pop(); task; task = due.pop()) {
      if (this.hasSetscene) this.#findFollowers(task);
      const action = await this.#actionOf(task);
      if (action !== this.actions.get(task)) changes.set(task, action);
      this.actions.set(task, action);
      if (!this.#passOnNeeds(task, action)) continue;
      for (const dependency of task.dependencies) {
        if (!seen.has(dependency)) insertSorted(due, dependency, positionOf);
        seen.add(dependency);
      }
    }
    return changes;
  }

  async #actionOf(task: Task): Promise<Action> {
    const facts = this.#facts;
    const lacksWork =
      task.restoredBy === 'outputs' && this.#isNeededInFull(task) && !facts.hasWorkOf?.(task);
    const begun = facts.begun.get(task);
    if (begun) return lacksWork && begun === 'restore' ? 'run' : begun;

    const required = this.#wanted.has(task) || this.#isNeededFor(task, 'result');
    const current = facts.current.has(task) && !facts.mustRun.has(task) && !lacksWork;
    if (!this.#isRestorable(task)) return !required ? 'covered' : current ? 'current' : 'run';
    if (current) return 'current';
    // A [noexec] task has nothing to restore, so it covers the tasks before it for free.
    const stored = task.noexec || facts.isStored(task);
    if (required || !(await this.#isDispensable(task, stored))) return stored ? 'restore' : 'run';
    this.#unneeded.add(task);
    return 'covered';
  }

  /** Whether a restorable task can be left out, given that no dependent needs its result. */
  async #isDispensable(task: Task, stored: boolean): Promise<boolean> {
    if (task.restoredBy === 'outputs')
      return !stored && !(task.details.stages && this.#isNeededFor(task, 'staged'));
    const followers = [...(this.#followers.get(task) ?? NONE)];
    return followers.length === 0 || this.#facts.canDoWithout(task, followers, this.#unneeded);
  }

  /** Tells the task's dependencies what it needs of them now. Returns whether that has changed. */
  #passOnNeeds(task: Task, action: Action): boolean {
    const runs = action === 'run';
    const now: Record<Need, boolean> = {
      result: runs || (action === 'current' && !this.#isRestorable(task)),
      staged: (runs && !task.noexec) || this.#isNeededFor(task, 'staged'),
      work: task.noexec ? this.#isNeededInFull(task) : runs && task.readsWorkDirectory,
    };
    const { needs } = this.#nodeOf(task);
    const changed = NEEDS.filter((need) => now[need] !== needs[need]);
    for (const need of changed) {
      needs[need] = now[need];
      for (const dependency of task.dependencies)
        if (need !== 'work' || dependency.recipe === task.recipe)
          this.#nodeOf(dependency).neededFor[need] += now[need] ? 1 : -1;
    }
    return changed.length > 0;
  }

  #findFollowers(task: Task): void {
    const sets = task.dependents.map((next) =>
      this.#isRestorable(next) ? new Set([next]) : (this.#followers.get(next) ?? NONE),
    );
    this.#followers.set(task, union(sets));
  }

  #isRestorable(task: Task): boolean {
    const { setscene, mustRun } = this.#facts;
    return (
      setscene && task.restoredBy !== undefined && !mustRun.has(task) && !this.#isNeededInFull(task)
    );
  }

  /** Whether a later task of its recipe needs it for more than its declared outputs. */
  #isNeededInFull(task: Task): boolean {
    const mayMatter = task.noexec || task.restoredBy === 'outputs';
    return this.#facts.hasWorkOf !== undefined && mayMatter && this.#isNeededFor(task, 'work');
  }

  #isNeededFor(task: Task, need: Need): boolean {
    return this.#nodeOf(task).neededFor[need] > 0;
  }

  #nodeOf(task: Task): Node {
    return this.#nodes.get(task) as Node;
  }
}

const NONE: ReadonlySet<Task> = new Set();

/** The union of the sets. Along a chain of tasks one set is shared rather than copied. */
function union(sets: readonly ReadonlySet<Task>[]): ReadonlySet<Task> {
  const filled = [...new Set(sets)].filter((set) => set.size > 0);
  return filled.length <= 1 ? (filled[0] ?? NONE) : new Set(filled.flatMap((set) => [...set]));
}
