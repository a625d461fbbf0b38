import path from 'node:path';
import { sha256 } from '../common/hash.js';
import { ParseCache } from '../metadata/parse-cache.js';
import type { Catalog, RecipeInfo } from '../metadata/recipe-info.js';
import { taskId, type TaskNode } from './graph.js';
import { saveNames } from './names.js';
import { planTasks, type Plan, type PlanRequest } from './plan.js';

const LAST = 'last';

/** The numbers are indexes into the list of all recipes, or into the list of nodes. */
interface StoredPlan extends Pick<Plan, 'notes' | 'warnings' | 'errors'> {
  readonly nodes: readonly (readonly [
    recipe: number,
    task: string,
    dependencies: number[],
    setscene: number[],
  ])[];
  readonly targets: readonly number[];
  readonly providers: readonly (readonly [
    multiconfig: string,
    chosen: [name: string, recipe: number][],
  ])[];
}

function placesOf<T>(items: readonly T[]): (item: T) => number {
  const places = new Map(items.map((item, place) => [item, place]));
  return (item) => places.get(item) ?? -1;
}

function pack(
  { graph, providers, notes, warnings, errors }: Plan,
  recipes: readonly RecipeInfo[],
): StoredPlan {
  const [recipeAt, nodeAt] = [placesOf(recipes), placesOf(graph.nodes)];
  return {
    notes,
    warnings,
    errors,
    nodes: graph.nodes.map((node) => [
      recipeAt(node.recipe),
      node.task,
      node.dependencies.map(nodeAt),
      node.setsceneDependencies.map(nodeAt),
    ]),
    targets: graph.targets.map(nodeAt),
    providers: [...providers].map(([multiconfig, chosen]) => [
      multiconfig,
      [...chosen].map(([name, recipe]) => [name, recipeAt(recipe)]),
    ]),
  };
}

function unpack(
  { nodes: rows, targets, providers, ...messages }: StoredPlan,
  recipes: readonly RecipeInfo[],
): Plan {
  const nodes = rows.map(([place, task]) => {
    const recipe = recipes[place] as RecipeInfo;
    const none = (): TaskNode[] => [];
    return {
      id: taskId(recipe, task),
      recipe,
      task,
      dependencies: none(),
      dependents: none(),
      setsceneDependencies: none(),
    };
  });
  const nodeAt = (place: number): (typeof nodes)[number] => nodes[place] as (typeof nodes)[number];
  for (const [place, [, , dependencies, setscene]] of rows.entries()) {
    const node = nodeAt(place);
    node.dependencies = dependencies.map(nodeAt);
    node.setsceneDependencies = setscene.map(nodeAt);
    for (const dependency of dependencies) nodeAt(dependency).dependents.push(node);
  }
  return {
    ...messages,
    graph: { nodes, targets: targets.map(nodeAt) },
    providers: new Map(
      providers.map(([multiconfig, chosen]) => [
        multiconfig,
        new Map(chosen.map(([name, place]) => [name, recipes[place] as RecipeInfo])),
      ]),
    ),
    pending: [],
  };
}

/**
 * `planTasks`, unless the last plan kept in `file` was for the same request, recipes and settings.
 * Recipes that no parse cache has saved have no digest, so their plan is not kept either.
 */
export function planWithCache(
  file: string,
  catalogs: ReadonlyMap<string, Catalog>,
  request: PlanRequest,
): Plan {
  const all = [...catalogs.values()];
  const planAnew = (): Plan => {
    if (!request.only) saveNames(path.dirname(file), all);
    return planTasks(catalogs, request);
  };
  if (request.only || request.calculatedDepends?.size || all.some(({ digest }) => !digest))
    return planAnew();
  const { targets, task, keepGoing, runAll, runOnly, release, assumeProvided } = request;
  const cache = new ParseCache<StoredPlan>(
    file,
    sha256(
      JSON.stringify([
        { targets, task, keepGoing, runAll, runOnly, release, assumeProvided },
        all.map(({ multiconfig, digest, priorities, settings }) => [
          multiconfig,
          digest,
          [...priorities],
          settings,
        ]),
      ]),
    ),
  );
  const recipes = all.flatMap((catalog) => catalog.recipes);
  const known = cache.get(LAST);
  if (known) return unpack(known.value, recipes);
  const plan = planAnew();
  if (plan.pending.length === 0)
    cache.set(LAST, { value: pack(plan, recipes), files: [], volatile: false });
  cache.save();
  return plan;
}
