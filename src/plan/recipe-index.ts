import { fail, messageOf } from '../common/diagnostic.js';
import { pythonRegex } from '../common/python-regex.js';
import type { Catalog, RecipeInfo, RuntimeInfo } from '../metadata/recipe-info.js';
import { append, byText, words } from './collections.js';

export type Dialect = 'modern' | 'legacy';

export function providedNames(recipe: RecipeInfo): Set<string> {
  return new Set([recipe.pn, ...recipe.provides]);
}

/** The runtime variables that count: the unsuffixed ones, and those of what is in PACKAGES. */
export function runtimeVariables(recipe: RecipeInfo): RuntimeInfo[] {
  const found: RuntimeInfo[] = [recipe];
  for (const [name, info] of Object.entries(recipe.runtime)) if (recipe.packages.includes(name)) found.push(info);
  return found;
}

export function runtimeNames(recipe: RecipeInfo): string[] {
  return recipe.packages.concat(...runtimeVariables(recipe).map((info) => info.rprovides));
}

function compile(pattern: string, variable: string, recipe?: RecipeInfo): RegExp {
  try {
    return pythonRegex(pattern, 'match');
  } catch (error) {
    return fail('bad-pattern', `"${pattern}" in ${variable} is not a valid regular expression: ${messageOf(error)}`, {
      position: recipe && { file: recipe.file },
      remedy: `Correct the pattern in ${variable}, or put a backslash before a character that is meant literally.`,
    });
  }
}

/** Finds the recipes of one configuration by the names they answer to. Every list is in the order of recipe ids. */
export class RecipeIndex {
  readonly recipes: readonly RecipeInfo[];
  readonly byPn = new Map<string, RecipeInfo[]>();
  readonly byProvided = new Map<string, RecipeInfo[]>();
  private runtime?: Map<string, RecipeInfo[]>;
  private dynamic?: (readonly [RegExp, RecipeInfo])[];

  constructor(readonly catalog: Catalog) {
    this.recipes = catalog.recipes.filter((recipe) => recipe.skipped === undefined).sort((a, b) => byText(a.id, b.id));
    for (const recipe of this.recipes) {
      append(this.byPn, recipe.pn, recipe);
      for (const name of providedNames(recipe)) append(this.byProvided, name, recipe);
    }
  }

  get byRuntimeName(): ReadonlyMap<string, readonly RecipeInfo[]> {
    if (!this.runtime) {
      this.runtime = new Map();
      for (const recipe of this.recipes) for (const name of runtimeNames(recipe)) append(this.runtime, name, recipe);
    }
    return this.runtime;
  }

  /** PACKAGES_DYNAMIC counts only for a name that nothing declares. A plus in it is literal, as in `gtk+3-locale-.*`. */
  runtimeProviders(name: string): RecipeInfo[] {
    const declared = this.byRuntimeName.get(name);
    if (declared) return [...new Set(declared)];
    this.dynamic ??= this.recipes.flatMap((recipe) => recipe.packagesDynamic.map((pattern) =>
      [compile(pattern.replace(/\\?\+/g, '\\+'), 'PACKAGES_DYNAMIC', recipe), recipe] as const));
    return [...new Set(this.dynamic.filter(([pattern]) => pattern.test(name)).map(([, recipe]) => recipe))];
  }

  /** What any version of a recipe provides. */
  providedByPn(pn: string): string[] {
    return [...new Set(this.byPn.get(pn)?.flatMap((recipe) => [pn, ...recipe.provides]))];
  }

  /** An empty setting counts as unset. */
  setting(name: string): string | undefined {
    return this.catalog.settings[name] || undefined;
  }
}

/**
 * Tests a name against ASSUME_PROVIDED. An entry that starts with `^` or ends with `$` is a pattern.
 * In the legacy dialect every entry that can be is one, and so also matches longer names.
 */
export function assumedProvided(catalog: Catalog, dialect: Dialect, more: readonly string[] = []): (name: string) => boolean {
  const entries = new Set([...words(catalog.settings['ASSUME_PROVIDED']), ...more]);
  const patterns = [...entries].flatMap((entry) => {
    if (/^\^|\$$/.test(entry)) return [compile(entry, 'ASSUME_PROVIDED')];
    try {
      return dialect === 'legacy' ? [pythonRegex(entry, 'match')] : [];
    } catch {
      return [];
    }
  });
  return (name) => entries.has(name) || patterns.some((pattern) => pattern.test(name));
}
