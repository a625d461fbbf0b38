import type { RecipeInfo } from '../metadata/recipe-info.js';
import type { RecipeIndex } from './recipe-index.js';

/** A word of the command line: `[mc:CONFIG:]NAME[:do_TASK]`. */
export interface Target {
  readonly text: string;
  /** Undefined where the word names none. */
  readonly multiconfig?: string;
  readonly name: string;
  readonly task?: string;
}

export function parseTarget(text: string): Target {
  const [, multiconfig, name = '', task] =
    /^(?:(?:mc|multiconfig):([^:]*):)?(.*?)(?::(do_.*))?$/s.exec(text) ?? [];
  return { text, multiconfig, name, task };
}

/**
 * The configurations that a target is built in. As in BitBake, `mc:*` leaves out the default one
 * beside a plain target.
 */
export function configurationsOf(
  target: Target,
  all: readonly Target[],
  enabled: readonly string[],
): readonly string[] {
  if (target.multiconfig === undefined)
    return target.name === 'world' || target.name === 'universe' ? enabled : [''];
  if (target.multiconfig !== '*') return [target.multiconfig];
  return all.some((other) => other.multiconfig === undefined) ? enabled.filter(Boolean) : enabled;
}

function hasTask(recipe: RecipeInfo, task: string | undefined): boolean {
  return task === undefined || Object.hasOwn(recipe.tasks, task);
}

/**
 * Leaves out a recipe that provides a virtual name or shares a name with another: those are built
 * only when needed.
 */
export function worldTargets(index: RecipeIndex, task?: string): string[] {
  const unrivalled = (pn: string): boolean =>
    index
      .providedByPn(pn)
      .every(
        (name) =>
          !name.startsWith('virtual/') &&
          index.byProvided.get(name)?.every((other) => other.pn === pn),
      );
  return [...index.byPn]
    .filter(
      ([pn, versions]) =>
        versions.some((recipe) => !recipe.excludeFromWorld && hasTask(recipe, task)) &&
        unrivalled(pn),
    )
    .map(([pn]) => pn)
    .sort();
}

export function universeTargets(index: RecipeIndex, task: string): string[] {
  return [...index.byPn.keys()]
    .filter((pn) => index.byProvided.get(pn)?.some((recipe) => hasTask(recipe, task)))
    .sort();
}
