import type { Diagnostic } from '../common/diagnostic.js';
import type { RecipeInfo } from '../metadata/recipe-info.js';
import { qualify, recipeLabel } from './graph.js';
import { providedNames, runtimeNames } from './recipe-index.js';
import { didYouMean, namesLike, suggestionLine } from '../common/suggestions.js';
import { abridge } from './report.js';
import type { Member, Need } from './resolver.js';

/** A recipe and a name that it needs. */
type Step = readonly [Member, Need];

export function needLabel({ scope, name }: Need): string {
  return qualify(scope.providers.index.catalog.multiconfig, name);
}

function describeStep([member, need]: Step): string {
  const link = [...member.links].find(([, links]) => links.some((entry) => entry.need === need));
  let source = '[mcdepends]';
  if (member.buildNeeds.includes(need)) source = 'DEPENDS';
  else if (member.runtimeNeeds.includes(need)) source = 'RDEPENDS or RRECOMMENDS';
  else if (link) source = `${link[0]}[${need.runtime ? 'rdepends' : 'depends'}]`;
  return `${recipeLabel(member.recipe)} needs ${needLabel(need)} through ${source}`;
}

/**
 * Likely reasons why a name is missing: a skipped recipe, a runtime name used at build time or the
 * reverse, or a typo.
 */
function clues({ name, runtime, scope }: Need): string[] {
  const { index } = scope.providers;
  const skipped = index.catalog.recipes.filter((recipe) => recipe.skipped !== undefined);
  const offers = (recipe: RecipeInfo): boolean =>
    runtime
      ? recipe.pn === name || runtimeNames(recipe).includes(name)
      : providedNames(recipe).has(name);
  const reasons = skipped
    .filter(offers)
    .map((recipe) => `${recipe.pn} (${recipe.file}) was skipped: ${recipe.skipped}`);
  if (reasons.length) return reasons;
  const otherKind = runtime
    ? index.byProvided
        .get(name)
        ?.map(({ pn }) => `${pn} provides it at build time, but has no package of that name`)
    : index
        .runtimeProviders(name)
        .map(({ pn }) => `it is a runtime name of ${pn}; the name to build is ${pn}`);
  const known = runtime
    ? index.byRuntimeName.keys()
    : [...index.byProvided.keys(), ...skipped.map(({ pn }) => pn)];
  // RECIPE:TASK needs the task's do_, or else the whole word is taken for a name.
  const [, recipe = '', task] = /^(.+):([^:]+)$/.exec(name) ?? [];
  const tasks = index.byProvided.get(recipe)?.flatMap(({ tasks }) => Object.keys(tasks)) ?? [];
  const [meant] = task && !runtime ? namesLike(task, tasks) : [];
  return [
    ...new Set(otherKind),
    ...(meant ? suggestionLine([`${recipe}:${meant}`]) : didYouMean(name, known)),
  ];
}

function explain(need: Need, steps: readonly Step[]): Diagnostic {
  const user = steps.at(-1)?.[0].recipe;
  const position = user && { file: user.file };
  const chain = abridge(steps.map(describeStep));
  if (need.problem)
    return { ...need.problem, position, details: [...chain, ...(need.problem.details ?? [])] };
  const what = `nothing provides "${needLabel(need)}"${need.runtime ? ' at run time' : ''}`;
  const variables = need.runtime ? 'PACKAGES, RPROVIDES or PACKAGES_DYNAMIC' : 'PN or PROVIDES';
  return {
    code: 'missing-provider',
    message: user ? `${what}, which ${recipeLabel(user)} needs` : what,
    position,
    details: [...chain, ...clues(need)],
    remedy:
      `Correct the name, or add a layer with a recipe that has it in ${variables}.` +
      (user ? ' If the build needs no recipe for it, list it in ASSUME_PROVIDED.' : ''),
  };
}

/** Describes a name that has no candidates, with the shortest chain to it from a target. */
export function explainMissing(need: Need): Diagnostic {
  const steps: Step[] = [];
  for (let at: Need | undefined = need; at?.askedBy; at = at.askedBy.foundBy)
    steps.push([at.askedBy, at]);
  return explain(need, steps.reverse());
}

/** Describes the missing name that keeps a target from being built. */
export function explainUnbuildable(target: Need): Diagnostic {
  const steps: Step[] = [];
  let need = target;
  for (let [member] = need.candidates; member?.blockedBy; [member] = need.candidates) {
    need = member.blockedBy;
    steps.push([member, need]);
  }
  return explain(need, steps);
}
