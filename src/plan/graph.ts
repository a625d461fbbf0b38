import type { RecipeInfo } from '../metadata/recipe-info.js';

/** BitBake's task id: the recipe's id, a colon and the task. */
export type TaskId = string & { readonly brand: 'TaskId' };

export interface TaskNode {
  readonly id: TaskId;
  readonly recipe: RecipeInfo;
  readonly task: string;
  readonly dependencies: readonly TaskNode[];
  readonly dependents: readonly TaskNode[];
  /**
   * What the [depends] flag of this task's `_setscene` variant names: `x:do_y_setscene` gives the
   * node of `x:do_y`.
   */
  readonly setsceneDependencies: readonly TaskNode[];
}

export interface TaskGraph {
  /** Every task after its dependencies. The same input gives the same order. */
  readonly nodes: readonly TaskNode[];
  /**
   * The tasks asked for, by name or by --runall and --runonly. These are the ones that -f forces.
   */
  readonly targets: readonly TaskNode[];
}

export function taskId(recipe: RecipeInfo, task: string): TaskId {
  return `${recipe.id}:${task}` as TaskId;
}

/** A name as it is written on the command line for the given configuration. */
export function qualify(multiconfig: string, name: string): string {
  return multiconfig ? `mc:${multiconfig}:${name}` : name;
}

export function recipeLabel(recipe: RecipeInfo): string {
  return qualify(recipe.multiconfig, recipe.pn);
}

export function label({ recipe, task }: Pick<TaskNode, 'recipe' | 'task'>): string {
  return `${recipeLabel(recipe)}:${task}`;
}
