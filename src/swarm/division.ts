import { fixedPrefix } from '../common/glob.js';
import { isWithin } from '../common/paths.js';
import type { Bind } from '../bridge/mounts.js';
import type { DescribedRecipe } from '../metadata/recipes.js';
import type { TaskSet } from '../plan/prepare-tasks.js';
import type { Task } from '../plan/task.js';

/**
 * The tasks of one recipe that can go to a node. They go together, as they share a work directory.
 */
export interface Unit {
  /** In an order in which they can run. None is [noexec]. */
  readonly tasks: readonly [Task, ...Task[]];
  /**
   * The tasks that must finish before these are sent: their dependencies, and the recipe's tasks on
   * the client.
   */
  readonly after: readonly Task[];
  /** The recipe's other tasks that have something to execute. */
  readonly local: readonly Task[];
}

export interface Division {
  readonly units: ReadonlyMap<Task, Unit>;
  /** For each task that stays on the client, why. */
  readonly reasons: ReadonlyMap<Task, string>;
}

const bindsOf = (task: Task): Bind[] =>
  task.placementOf(task.name).mounts.filter((mount) => mount.kind === 'bind');
const ownDependents = (task: Task): Task[] =>
  task.dependents.filter(({ recipe }) => recipe === task.recipe);

/**
 * The directories that the task can write to and that hold its recipe's outputs, as WORKDIR does.
 */
export function workDirectories(task: Task): string[] {
  const outputs = Object.values(task.recipe.details.tasks).flatMap((details) => details.outputs);
  return bindsOf(task)
    .filter(
      ({ source, writable }) => writable && outputs.some((output) => isWithin(source, output)),
    )
    .map(({ source }) => source);
}

/** The files and directories that a recipe's signatures cover. */
export function signedPaths({ details }: DescribedRecipe): string[] {
  const inputs = Object.values(details.tasks).flatMap(({ files }) =>
    files.filter(({ expected }) => expected),
  );
  return [...new Set(inputs.map(({ path }) => fixedPrefix(path).replace(/(?<=.)\/+\.?$/, '')))];
}

/** What the task needs that only the client has. */
function obstacleTo(task: Task): string | undefined {
  const { network, sources } = task.placementOf(task.name);
  if (network) return `${task.name} needs the network`;
  if (task.details.threads !== undefined) return `${task.name} has [number_threads]`;
  if (task.restoredBy === 'setscene') return `${task.name} has a _setscene task`;
  const carried = [...Object.values(task.recipe.details.sysroots), ...workDirectories(task)];
  const foreign = bindsOf(task).find(
    ({ source, writable }) =>
      !carried.includes(source) &&
      (writable || !signedPaths(task.recipe).some((input) => isWithin(input, source))),
  );
  if (foreign) return `${task.name} mounts ${foreign.source}`;
  return sources && `${task.name} reads local mirrors`;
}

/**
 * Only declared outputs come back from a node, so a task stays on the client if any other file that
 * it writes is needed there.
 */
function reasonsToStay({ tasks, targets }: TaskSet): Map<Task, string> {
  const reasons = new Map<Task, string>();
  const wanted = new Set(targets);
  for (const task of tasks.toReversed()) {
    const own = ownDependents(task);
    if (own.length < task.dependents.length || own.some((next) => next.noexec && wanted.has(next)))
      wanted.add(task);
    const later = own.map((next) => reasons.get(next)).find(Boolean);
    const undeclared =
      wanted.has(task) && task.restoredBy !== 'outputs'
        ? `${task.name} declares no [outputs]`
        : undefined;
    const reason = task.noexec ? later : (obstacleTo(task) ?? undeclared ?? later);
    if (reason) reasons.set(task, reason);
  }
  return reasons;
}

function unitOf(all: readonly Task[], reasons: ReadonlyMap<Task, string>): Unit | undefined {
  const [first, ...rest] = all.filter((task) => !task.noexec && !reasons.has(task));
  if (!first) return undefined;
  const local = all.filter((task) => !task.noexec && reasons.has(task));
  // Dependencies are followed through [noexec] tasks.
  const inside = new Set([first, ...rest]);
  for (const task of inside)
    for (const other of task.dependencies)
      if (other.recipe === task.recipe && other.noexec) inside.add(other);
  const outside = [...inside]
    .flatMap((task) => task.dependencies)
    .filter((other) => !inside.has(other));
  return { tasks: [first, ...rest], after: [...new Set([...outside, ...local])], local };
}

/** A unit that would wait for itself, by way of other recipes. */
function unitInCycle(tasks: readonly Task[], units: ReadonlyMap<Task, Unit>): Unit | undefined {
  const stepOf = (task: Task): Task | Unit => units.get(task) ?? task;
  const before = (step: Task | Unit): (Task | Unit)[] =>
    ('after' in step ? step.after : step.dependencies).map(stepOf);
  const cleared = new Set<Task | Unit>();
  for (const start of tasks.map(stepOf)) {
    const trail = new Map([[start, before(start)]]);
    for (const stack = [start]; stack.length > 0;) {
      const top = stack.at(-1) as Task | Unit;
      const next = cleared.has(top) ? undefined : trail.get(top)?.pop();
      if (!next) {
        cleared.add(stack.pop() as Task | Unit);
      } else if (!cleared.has(next)) {
        if (trail.has(next))
          return stack.slice(stack.indexOf(next)).find((step) => 'after' in step);
        trail.set(next, before(next));
        stack.push(next);
      }
    }
  }
  return undefined;
}

/**
 * Decides which tasks can go to a node. That depends on the graph alone, not on what has to run
 * this time.
 */
export function divide(set: TaskSet): Division {
  const reasons = reasonsToStay(set);
  const recipes = new Map<DescribedRecipe, Task[]>();
  for (const task of set.tasks)
    recipes.set(task.recipe, [...(recipes.get(task.recipe) ?? []), task]);
  const units = new Map<Task, Unit>();
  for (const unit of [...recipes.values()].flatMap((tasks) => unitOf(tasks, reasons) ?? []))
    for (const task of unit.tasks) units.set(task, unit);
  for (let unit; (unit = unitInCycle(set.tasks, units));) {
    for (const task of unit.tasks) {
      units.delete(task);
      reasons.set(task, 'its tasks take turns with those of another recipe');
    }
  }
  return { units, reasons };
}
