import { releaseHas } from '../common/release.js';
import type { Datastore } from './datastore.js';
import { isList } from './value.js';

const TASKS = '__BBTASKS';

export function taskName(name: string): string {
  return name.startsWith('do_') ? name : `do_${name}`;
}

export function tasksOf(store: Datastore): readonly string[] {
  return store.list(TASKS);
}

/** The tasks that `addtask` placed before this one. */
export function predecessorsOf(store: Datastore, task: string): readonly string[] {
  const deps = store.getFlag(task, 'deps', false);
  return isList(deps) ? deps : [];
}

export function addTask(
  store: Datastore,
  name: string,
  before: readonly string[],
  after: readonly string[],
): void {
  const task = taskName(name);
  const named = (others: readonly string[]): readonly string[] =>
    releaseHas(store.family.release, 'severalTasksInAddtask') ? others.map(taskName) : others;
  store.setFlag(task, 'task', 1);
  if (!tasksOf(store).includes(task)) store.assign(TASKS, [...tasksOf(store), task]);
  store.setFlag(task, 'deps', [...new Set([...predecessorsOf(store, task), ...named(after)])]);
  for (const later of named(before)) {
    const known = predecessorsOf(store, later);
    if (!known.includes(task)) store.setFlag(later, 'deps', [task, ...known]);
  }
}

/** Removes a task and its edges, without joining the tasks on either side of it. */
export function deleteTask(store: Datastore, name: string): void {
  const task = taskName(name);
  if (tasksOf(store).includes(task)) {
    store.assign(
      TASKS,
      tasksOf(store).filter((other) => other !== task),
    );
    store.deleteFlag(task, 'task');
  }
  store.deleteFlag(task, 'deps');
  for (const other of tasksOf(store)) {
    const known = predecessorsOf(store, other);
    if (known.includes(task))
      store.setFlag(
        other,
        'deps',
        known.filter((earlier) => earlier !== task),
      );
  }
}

export const taskOverride = (task: string): string => `task-${task.slice(3).replaceAll('_', '-')}`;

/** A copy of the recipe in which `VAR:task-NAME` applies. */
export function withTaskOverride(recipe: Datastore, task: string): Datastore {
  const store = recipe.copy();
  const { value, fromHost } = recipe.family.hostReads.watch(() => recipe.get('OVERRIDES', false));
  store.set('OVERRIDES', `${taskOverride(task)}:${String(value ?? '')}`, { fromHost });
  return store;
}
