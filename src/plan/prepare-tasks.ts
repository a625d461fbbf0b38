import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { fail } from '../common/diagnostic.js';
import { writeFileAtomically } from '../common/paths.js';
import type { ChecksumOptions, FileChecksums } from '../inputs/file-checksums.js';
import type { Containers } from '../bridge/containers.js';
import type { DescribedRecipe, Recipes } from '../metadata/recipes.js';
import { taskName } from '../datastore/tasks.js';
import type { TaskGraph, TaskNode } from './graph.js';
import { didYouMean } from '../common/suggestions.js';
import { Task } from './task.js';
import { derivedCacheFile } from '../project/project.js';
import type { Metadata } from '../metadata/metadata.js';

export interface TaskSet {
  /** Dependencies first. */
  readonly tasks: readonly Task[];
  readonly targets: readonly Task[];
}

export function checksumOptions({
  request,
  main,
  setup,
}: Pick<Metadata, 'request' | 'main' | 'setup'>): ChecksumOptions {
  return {
    file: derivedCacheFile(request, 'checksums.json'),
    excluded: main.settings.BB_SIGNATURE_LOCAL_DIRS_EXCLUDE,
    readable: setup.taskMounts.flatMap((mount) =>
      mount.kind === 'bind' && !mount.writable ? mount.source : [],
    ),
  };
}

/**
 * Gathers, for each node of the graph, its recipe's details, its image and the checksums of its
 * files.
 */
export async function prepareTasks(
  graph: TaskGraph,
  containers: Pick<Containers, 'image'>,
  recipes: Pick<Recipes, 'describe'>,
  checksums: FileChecksums,
): Promise<TaskSet> {
  const described = await recipes.describe([...new Set(graph.nodes.map((node) => node.recipe))]);
  const byNode = new Map(
    graph.nodes.map((node) => [
      node,
      new Task(node, described.get(node.recipe.id) as DescribedRecipe),
    ]),
  );
  const tasksOf = (nodes: readonly TaskNode[]): Task[] =>
    nodes.flatMap((node) => byNode.get(node) ?? []);
  for (const [node, task] of byNode) {
    task.dependencies = tasksOf(node.dependencies);
    task.dependents = tasksOf(node.dependents);
    task.setsceneDependencies = tasksOf(node.setsceneDependencies);
    task.files = checksums.of(task.details.files);
    if (!task.noexec) task.image = await containers.image(task.placementOf(task.name).image);
  }
  checksums.save();
  return { tasks: [...byNode.values()], targets: tasksOf(graph.targets) };
}

export const taintFile = (task: Task): string => `${task.recipe.details.stamp}.${task.name}.taint`;

/** The tasks that -f and -C name. */
export function forcedTasks(
  { tasks, targets }: TaskSet,
  force: boolean,
  invalidate: readonly string[],
): Set<Task> {
  const named = invalidate.map(taskName).flatMap((name) =>
    targets.map(
      (target) =>
        tasks.find((task) => task.node.recipe === target.node.recipe && task.name === name) ??
        fail(
          'no-task',
          `cannot invalidate ${name}: it is not among the tasks that ${target.label} needs`,
          {
            details: didYouMean(name, Object.keys(target.node.recipe.tasks)),
            remedy: 'Name a task that is.',
          },
        ),
    ),
  );
  return new Set([...(force ? targets : []), ...named]);
}

/**
 * A forced task gets a taint, which stays in its signature until it is cleaned, so that later
 * builds rerun what comes after it and never mistake its result for an ordinary one.
 */
export function applyTaints(
  tasks: readonly Task[],
  forced: ReadonlySet<Task>,
  dryRun: boolean,
): void {
  for (const task of tasks) {
    const stamped = task.recipe.details.stamp !== '';
    if (forced.has(task) || task.nostamp) task.taint = randomUUID();
    if (forced.has(task) && stamped && !dryRun && !task.nostamp)
      writeFileAtomically(taintFile(task), task.taint ?? '');
    else if (!task.taint && stamped && fs.existsSync(taintFile(task)))
      task.taint = fs.readFileSync(taintFile(task), 'utf8') || undefined;
  }
}
