import { fail, messageOf } from '../common/diagnostic.js';
import { pythonRegex } from '../common/python-regex.js';
import { byText, words } from '../common/text.js';
import { releaseHas, type Release } from '../common/release.js';
import type { Catalog, RecipeInfo, RuntimeInfo } from '../metadata/recipe-info.js';
import { append } from './collections.js';

export function providedNames(recipe: RecipeInfo): Set<string> {
  return new Set([recipe.pn, ...recipe.provides]);
}

/** The runtime variables that count: the unsuffixed ones, and those of what is in PACKAGES. */
export function runtimeVariables(recipe: RecipeInfo): RuntimeInfo[] {
  const found: RuntimeInfo[] = [recipe];
  for (const name of recipe.packages) {
    const info = Object.hasOwn(recipe.runtime, name) ? recipe.runtime[name] : undefined;
    if (info) found.push(info);
  }
  return found;
}

export function runtimeNames(recipe: RecipeInfo): string[] {
  const names = [...recipe.packages];
  for (const info of runtimeVariables(recipe)) for (const name of info.rprovides) names.push(name);
  return names;
}

function compile(pattern: string, variable: string, recipe?: RecipeInfo): RegExp {
  try {
    return pythonRegex(pattern, 'match');
  } catch (error) {
    return fail(
      'bad-pattern',
      `"${pattern}" in ${variable} is not a valid regular expression: ${messageOf(error)}`,
      {
        position: recipe && { file: recipe.file },
        remedy: `Correct the pattern in ${variable}, or put a backslash before a character that is meant literally.`,
      },
    );
  }
}

/**
 * An entry of PACKAGES_DYNAMIC. There are thousands, so one is compiled only for a name that begins
 * as it does.
 */
class DynamicPackages {
  private readonly prefix: string;
  private regex?: RegExp;

  constructor(
    readonly recipe: RecipeInfo,
    private readonly pattern: string,
  ) {
    this.prefix = pattern.includes('|') ? '' : (/^\^?([\w-]*)(?![*?{])/.exec(pattern)?.[1] ?? '');
  }

  /** A plus is literal here, as in `gtk+3-locale-.*`. */
  includes(name: string): boolean {
    if (!name.startsWith(this.prefix)) return false;
    this.regex ??= compile(this.pattern.replace(/\\?\+/g, '\\+'), 'PACKAGES_DYNAMIC', this.recipe);
    return this.regex.test(name);
  }
}

/**
 * Finds the recipes of one configuration by the names they answer to. Every list is in the order of
 * recipe ids.
 */
export class RecipeIndex {
  readonly recipes: readonly RecipeInfo[];
  readonly byPn = new Map<string, RecipeInfo[]>();
  readonly byProvided = new Map<string, RecipeInfo[]>();
  private runtime?: Map<string, RecipeInfo[]>;
  private dynamic?: DynamicPackages[];

  constructor(readonly catalog: Catalog) {
    this.recipes = catalog.recipes
      .filter((recipe) => recipe.skipped === undefined)
      .sort((a, b) => byText(a.id, b.id));
    for (const recipe of this.recipes) {
      append(this.byPn, recipe.pn, recipe);
      for (const name of providedNames(recipe)) append(this.byProvided, name, recipe);
    }
  }

  get byRuntimeName(): ReadonlyMap<string, readonly RecipeInfo[]> {
    if (!this.runtime) {
      this.runtime = new Map();
      for (const recipe of this.recipes)
        for (const name of runtimeNames(recipe)) append(this.runtime, name, recipe);
    }
    return this.runtime;
  }

  /** PACKAGES_DYNAMIC counts only for a name that nothing declares. */
  runtimeProviders(name: string): RecipeInfo[] {
    const declared = this.byRuntimeName.get(name);
    if (declared) return [...new Set(declared)];
    this.dynamic ??= this.recipes.flatMap((recipe) =>
      recipe.packagesDynamic.map((text) => new DynamicPackages(recipe, text)),
    );
    return [
      ...new Set(
        this.dynamic.filter((packages) => packages.includes(name)).map(({ recipe }) => recipe),
      ),
    ];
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
 * Tests a name against ASSUME_PROVIDED. An entry that starts with `^` or ends with `$` is a
 * pattern. In BitBake 1.46 every entry that can be is one, and so also matches longer names.
 */
export function assumedProvided(
  catalog: Catalog,
  release: Release,
  more: readonly string[] = [],
): (name: string) => boolean {
  const entries = new Set([...words(catalog.settings['ASSUME_PROVIDED']), ...more]);
  const patterns = [...entries].flatMap((entry) => {
    if (/^\^|\$$/.test(entry)) return [compile(entry, 'ASSUME_PROVIDED')];
    try {
      return releaseHas(release, 'plainAssumedNames') ? [] : [pythonRegex(entry, 'match')];
    } catch {
      return [];
    }
  });
  return (name) => entries.has(name) || patterns.some((pattern) => pattern.test(name));
}
