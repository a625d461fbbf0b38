import { fail } from '../common/diagnostic.js';
import { walkDepthFirst } from './collections.js';
import { label, taskId, type TaskGraph, type TaskNode } from './graph.js';
import type { RecursiveDependencies } from './recursive.js';
import { abridge, type Report } from './report.js';
import { providerOf, type Need } from './resolver.js';
import type { Task, TaskTable } from './task-table.js';

interface GrowingNode extends TaskNode {
  readonly dependents: TaskNode[];
  readonly setsceneDependencies: TaskNode[];
}

/** Names the metadata, such as a flag, that makes one task depend on another. */
function cause({ member, task, info }: Task, other: Task): string {
  if (member === other.member && info.after.includes(other.task)) return 'addtask';
  const link = member.links
    .get(task)
    ?.find((entry) => entry.task === other.task && providerOf(entry.need) === other.member);
  if (link) return `[${link.flag}]`;
  if (member.scope !== other.member.scope && info.mcdepends) return '[mcdepends]';
  const names = (flag: string | undefined): boolean =>
    flag?.split(/\s+/).includes(other.task) ?? false;
  const met = (need: Need): boolean => providerOf(need) === other.member;
  if (names(info.deptask) && member.buildNeeds.some(met)) return 'DEPENDS and [deptask]';
  if (names(info.rdeptask) && member.runtimeNeeds.some(met)) return 'RDEPENDS and [rdeptask]';
  return names(info.recrdeptask) ? '[recrdeptask]' : '[mcdepends]';
}

function failLoop(path: readonly Task[], first: Task): never {
  const loop = path.slice(path.indexOf(first));
  const steps = loop.map((task, position) => {
    const next = loop[position + 1] ?? first;
    return `${label(task)} waits for ${label(next)} through ${cause(task, next)} (${task.recipe.file})`;
  });
  return fail(
    'dependency-loop',
    `${label(first)} depends on itself, in a loop of ${loop.length} tasks`,
    {
      position: { file: first.recipe.file },
      details: abridge(steps),
      remedy:
        'Remove one of these dependencies, or move what both sides need into a recipe or task of its own.',
    },
  );
}

/**
 * Puts the roots and all that they need in order. Those of `roots` and `requested` that are in it
 * become its targets.
 */
export function assemble(
  roots: readonly Task[],
  requested: readonly Task[],
  table: TaskTable,
  edges: RecursiveDependencies,
  report: Report,
): TaskGraph {
  const nodes = new Map<Task | undefined, GrowingNode>();
  const children = new Map<Task, readonly Task[]>();
  const nodesOf = (tasks: Iterable<Task>): GrowingNode[] => {
    const found = [];
    for (const task of tasks) {
      const node = nodes.get(task);
      if (node) found.push(node);
    }
    return found;
  };
  for (const root of roots)
    walkDepthFirst(root, {
      children(task) {
        const dependencies = edges.dependencies(task);
        children.set(task, dependencies);
        return dependencies;
      },
      done: (task) => nodes.has(task),
      loop: failLoop,
      leave(item) {
        const { recipe, task } = item;
        const dependencies = nodesOf(children.get(item) ?? []);
        const node = {
          id: taskId(recipe, task),
          recipe,
          task,
          dependencies,
          dependents: [],
          setsceneDependencies: [],
        };
        for (const dependency of dependencies) dependency.dependents.push(node);
        nodes.set(item, node);
      },
    });

  for (const [task, node] of nodes)
    for (const { flag, need, task: name } of task?.member.links.get(`${node.task}_setscene`) ??
      []) {
      if (flag !== 'depends') continue;
      const other = nodes.get(table.find(providerOf(need), name.replace('_setscene', '')));
      if (other && !node.setsceneDependencies.includes(other))
        node.setsceneDependencies.push(other);
      if (!other)
        report.add('warnings', {
          code: 'setscene-dependency-unplanned',
          message: `${label(node)}_setscene depends on ${need.name}:${name}, which is not part of this build`,
          position: { file: node.recipe.file },
          remedy: `Make ${node.task} depend on that task too.`,
        });
    }
  return { nodes: [...nodes.values()], targets: nodesOf(new Set([...requested, ...roots])) };
}
