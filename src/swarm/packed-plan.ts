import type { ConfigurationRequest } from '../metadata/configuration.js';
import type { RecipeInfo } from '../metadata/recipe-info.js';
import type { DescribedRecipe } from '../metadata/recipes.js';
import { taskId, type TaskNode } from '../plan/graph.js';
import { Task, type Signature } from '../plan/task.js';

type PackedTask = Pick<Task, 'name' | 'image' | 'files' | 'taint' | 'environmentHash'> &
  Omit<Signature, 'hashed'> & {
    readonly recipe: number;
    readonly dependencies: readonly number[];
    readonly hashed: readonly number[];
  };

/** The signed tasks as plain data, so that a job need parse no recipe but its own. */
export interface PackedTasks {
  readonly recipes: readonly (readonly [RecipeInfo, DescribedRecipe])[];
  readonly tasks: readonly PackedTask[];
}

/** What the client has worked out, and is the same for every job of a build. */
export interface PackedPlan extends PackedTasks {
  readonly request: Omit<ConfigurationRequest, 'env'>;
  /** The image that recipes are parsed in. */
  readonly parser: string;
  /** The recipe chosen for each `virtual/` name, by configuration. */
  readonly providers: readonly (readonly [string, readonly (readonly [string, RecipeInfo])[]])[];
  /** The text of bakebox.lock, and the floating revisions that were looked up beyond it. */
  readonly lock: string;
  readonly revisions: readonly (readonly [string, string])[];
  readonly variables: Readonly<Record<string, string>>;
  readonly verbose: boolean;
  readonly logLevel: number;
  readonly loggers: Readonly<Record<string, number>> | undefined;
}

export function packTasks(tasks: readonly Task[]): PackedTasks {
  const recipes = new Map(tasks.map((task) => [task.node.recipe, task.recipe]));
  const positions = new Map<unknown, number>(
    [...tasks.entries(), ...[...recipes.keys()].entries()].map(([at, it]) => [it, at]),
  );
  const positionOf = (item: Task | RecipeInfo): number => positions.get(item) ?? -1;
  return {
    recipes: [...recipes],
    tasks: tasks.map(
      ({ name, image, files, taint, environmentHash, signature, node, dependencies }) => ({
        name,
        image,
        files,
        taint,
        environmentHash,
        ...signature,
        recipe: positionOf(node.recipe),
        dependencies: dependencies.map(positionOf),
        hashed: signature.hashed.map(positionOf),
      }),
    ),
  };
}

/** The `wanted` tasks and all that they depend on, by position and in the plan's order. */
export function unpackTasks(
  { recipes, tasks }: PackedTasks,
  wanted: readonly number[],
): Map<number, Task> {
  const closure = new Set(wanted);
  for (const at of closure)
    for (const dependency of tasks[at]?.dependencies ?? []) closure.add(dependency);
  const unpacked = new Map<number, Task>();
  const tasksAt = (positions: readonly number[]): Task[] =>
    positions.flatMap((at) => unpacked.get(at) ?? []);
  for (const at of [...closure].sort((a, b) => a - b)) {
    const {
      name,
      image,
      files,
      taint,
      environmentHash,
      recipe,
      dependencies,
      hashed,
      ...signature
    } = tasks[at] as PackedTask;
    const [info, described] = recipes[recipe] as PackedTasks['recipes'][number];
    const node: TaskNode = {
      id: taskId(info, name),
      recipe: info,
      task: name,
      dependencies: tasksAt(dependencies).map((other) => other.node),
      dependents: [],
      setsceneDependencies: [],
    };
    const task = Object.assign(new Task(node, described), { image, files, taint, environmentHash });
    task.dependencies = tasksAt(dependencies);
    for (const other of task.dependencies) other.dependents = [...other.dependents, task];
    task.signature = { ...signature, hashed: tasksAt(hashed) };
    unpacked.set(at, task);
  }
  return unpacked;
}
