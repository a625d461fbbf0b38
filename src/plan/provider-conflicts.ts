import { BakeboxError } from '../common/diagnostic.js';
import { words } from '../common/text.js';
import type { Catalog, RecipeInfo } from '../metadata/recipe-info.js';
import { append } from './collections.js';
import { label, qualify, recipeLabel, type TaskGraph } from './graph.js';
import { providedNames } from './recipe-index.js';
import type { Report, Severity } from './report.js';

/** Why a recipe is in the build. */
function describe(recipe: RecipeInfo, graph: TaskGraph): string {
  const users = graph.nodes
    .flatMap((node) => (node.recipe === recipe ? node.dependents : []))
    .filter((node) => node.recipe !== recipe);
  const reasons = [...new Set(users.map(label))];
  if (graph.targets.some((node) => node.recipe === recipe)) reasons.unshift('the command line');
  const more = reasons.length > 5 ? ` and ${reasons.length - 5} more` : '';
  return `${recipeLabel(recipe)} ${recipe.pv} (${recipe.file}) is wanted by ${reasons.slice(0, 5).join(', ')}${more}`;
}

/**
 * Reports each name that two recipes in the graph provide. Two versions of one recipe are fatal.
 */
export function checkProviderConflicts(
  graph: TaskGraph,
  catalog: Catalog,
  report: Report,
  severity: Severity,
): void {
  const allowed = new Set(words(catalog.settings['BB_MULTI_PROVIDER_ALLOWED']));
  const providers = new Map<string, RecipeInfo[]>();
  for (const recipe of new Set(graph.nodes.map((node) => node.recipe)))
    if (recipe.multiconfig === catalog.multiconfig)
      for (const name of providedNames(recipe)) append(providers, name, recipe);

  for (const [name, recipes] of providers) {
    if (recipes.length < 2 || allowed.has(name)) continue;
    const details = recipes.map((recipe) => describe(recipe, graph));
    const twice = recipes.find(
      (recipe, position) => recipes.findIndex(({ pn }) => pn === recipe.pn) < position,
    );
    if (twice)
      throw new BakeboxError({
        code: 'multiple-versions',
        message: `the build needs more than one version of ${recipeLabel(twice)}`,
        details,
        remedy: `Depend only on names that one version provides, and select it with PREFERRED_VERSION_${twice.pn}.`,
      });
    report.add(severity, {
      code: 'multiple-providers',
      message: `the build has ${recipes.length} recipes that each provide "${qualify(catalog.multiconfig, name)}"`,
      details,
      remedy:
        `Depend on ${name} rather than on a recipe, and choose with PREFERRED_PROVIDER_${name}. ` +
        'If they can be built side by side, add the name to BB_MULTI_PROVIDER_ALLOWED.',
    });
  }
}
