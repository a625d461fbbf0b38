import { fail } from '../common/diagnostic.js';
import { taskName } from '../datastore/tasks.js';
import type { RecursiveDependencies } from './recursive.js';
import { didYouMean } from '../common/suggestions.js';
import type { Task, TaskTable } from './task-table.js';

export interface Filters {
  /** Run these tasks, in place of the targets, in every recipe that the targets involve. */
  readonly runAll?: readonly string[];
  /** Run only these of the tasks that the targets need, with what they need in turn. */
  readonly runOnly?: readonly string[];
}

function reachable(roots: Iterable<Task>, edges: RecursiveDependencies): Set<Task> {
  const tasks = new Set(roots);
  for (const task of tasks) for (const other of edges.dependencies(task)) tasks.add(other);
  return tasks;
}

function failNoMatch(option: string, names: readonly string[], known: readonly string[]): never {
  return fail(
    'missing-task',
    `${option} matches no task: the targets involve no ${names.join(' or ')}`,
    {
      details: names.flatMap((name) => didYouMean(name, known)),
      remedy: 'Correct the name of the task, or choose targets that have it.',
    },
  );
}

/** The tasks that the graph starts from once --runall and --runonly have been applied. */
export function selectRoots(
  targets: readonly Task[],
  filters: Filters,
  table: TaskTable,
  edges: RecursiveDependencies,
): Task[] {
  let roots = [...targets];
  const runAll = filters.runAll?.map(taskName) ?? [];
  if (runAll.length && roots.length) {
    const members = new Set([...reachable(roots, edges)].map((task) => task.member));
    const seen = new Set<Task>();
    roots = [];
    // The added tasks can involve further recipes, which then get them too.
    for (const member of members) {
      const added = runAll.flatMap((name) => table.find(member, name) ?? []);
      roots.push(...added);
      for (const task of added) {
        if (seen.has(task)) continue;
        seen.add(task);
        members.add(task.member);
        for (const other of edges.dependencies(task)) added.push(other);
      }
    }
    if (!roots.length)
      failNoMatch(
        '--runall',
        runAll,
        [...members].flatMap(({ recipe }) => Object.keys(recipe.tasks)),
      );
  }
  const runOnly = filters.runOnly?.map(taskName) ?? [];
  if (runOnly.length && roots.length) {
    const needed = [...reachable(roots, edges)];
    roots = needed.filter(({ task }) => runOnly.includes(task));
    if (!roots.length)
      failNoMatch(
        '--runonly',
        runOnly,
        needed.map(({ task }) => task),
      );
  }
  return roots;
}
