import { pythonRegex } from '../../common/python-regex.js';
import type { RecipeInfo } from '../../metadata/recipe-info.js';
import type { Task } from '../../plan/task.js';

/** What one recipe needs directly, among the recipes of the build. */
export interface Needs {
  readonly build: readonly RecipeInfo[];
  readonly runtime: readonly RecipeInfo[];
}

const runtimeOf = (recipe: RecipeInfo): RecipeInfo['runtime'][string][] => [
  recipe,
  ...Object.values(recipe.runtime),
];

function runtimeProvider(name: string, recipes: readonly RecipeInfo[]): RecipeInfo | undefined {
  return (
    recipes.find((recipe) => recipe.packages.includes(name)) ??
    recipes.find((recipe) => runtimeOf(recipe).some(({ rprovides }) => rprovides.includes(name))) ??
    recipes.find((recipe) =>
      recipe.packagesDynamic.some((pattern) => name.search(pythonRegex(pattern)) === 0),
    )
  );
}

/**
 * The recipes that a task waits for by name. [recrdeptask] is left out, since it makes everything a
 * direct dependency.
 */
function awaited({ info, dependencies }: Task): RecipeInfo[] {
  const named =
    info.recrdeptask === undefined &&
    (info.deptask ?? info.depends ?? info.mcdepends) !== undefined;
  return named ? dependencies.map(({ node }) => node.recipe) : [];
}

export function needsOf(
  own: readonly Task[],
  recipe: RecipeInfo,
  all: readonly RecipeInfo[],
): Needs {
  const near = all.filter(({ multiconfig }) => multiconfig === recipe.multiconfig);
  const provided = recipe.depends.map(
    (name) =>
      near.find(({ pn }) => pn === name) ?? near.find(({ provides }) => provides.includes(name)),
  );
  const names = runtimeOf(recipe).flatMap(({ rdepends, rrecommends }) => [
    ...rdepends,
    ...rrecommends,
  ]);
  const inOrder = (found: readonly (RecipeInfo | undefined)[]): RecipeInfo[] =>
    all.filter((other) => other !== recipe && found.includes(other));
  return {
    build: inOrder([...provided, ...own.flatMap(awaited)]),
    runtime: inOrder(names.map((name) => runtimeProvider(name, near))),
  };
}
