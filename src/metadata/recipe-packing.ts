import type { Packing } from './parse-cache.js';
import type { RecipeInfo, TaskInfo } from './recipe-info.js';

type Packed = Omit<RecipeInfo, 'tasks'> & { readonly taskRows: readonly number[] };

/** Tasks are most of what is known about recipes, and a few hundred distinct ones make up tens of thousands. */
export const RECIPE_PACKING: Packing<RecipeInfo[]> = {
  pack: (recipes, share) =>
    recipes.map(({ tasks, ...rest }): Packed => ({ ...rest, taskRows: Object.entries(tasks).map(share) })),
  unpack: (packed, shared) =>
    (packed as Packed[]).map((stored) => {
      // Most recipes are in no plan, so their tasks are never looked at.
      const { taskRows } = stored;
      let tasks: RecipeInfo['tasks'] | undefined;
      const get = (): RecipeInfo['tasks'] =>
        (tasks ??= Object.fromEntries(taskRows.map((row) => shared[row] as [string, TaskInfo])));
      Object.defineProperty(stored, 'taskRows', { enumerable: false });
      return Object.defineProperty(stored, 'tasks', { get, enumerable: true }) as Packed & RecipeInfo;
    }),
};
