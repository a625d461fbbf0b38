import type { Diagnostic } from '../common/diagnostic.js';
import { byText, words } from '../common/text.js';
import type { RecipeInfo } from '../metadata/recipe-info.js';
import { append } from './collections.js';
import type { RecipeIndex } from './recipe-index.js';
import type { Report } from './report.js';
import { chooseVersion } from './version-choice.js';

/** The recipes that could supply a name, one for each PN, best first. */
export interface Candidates {
  readonly recipes: readonly RecipeInfo[];
  /** Why there are none although recipes do provide the name. */
  readonly problem?: Diagnostic;
}

function promote(recipes: readonly RecipeInfo[], best: RecipeInfo): RecipeInfo[] {
  return [best, ...recipes.filter((recipe) => recipe !== best)];
}

/** Ranks the providers of a name by one configuration's preferences. */
export class Providers {
  /** From PREFERRED_PROVIDERS. */
  private readonly listed = new Map<string, string>();
  /** The ranking for names that a single recipe provides, which are nearly all. */
  private readonly sole = new Map<RecipeInfo, Candidates>();

  constructor(
    readonly index: RecipeIndex,
    private readonly report: Report,
  ) {
    for (const entry of words(index.setting('PREFERRED_PROVIDERS'))) {
      const [, name, pn] = /^([^:]*):([^:]*)$/.exec(entry) ?? [];
      const complain = (problem: string): void =>
        report.add('errors', {
          code: 'bad-preferred-providers',
          message: `"${entry}" in PREFERRED_PROVIDERS ${problem}`,
          remedy: 'List each name once, as NAME:RECIPE.',
        });
      if (name === undefined || pn === undefined) {
        complain('needs exactly one colon');
        continue;
      }
      if ((this.listed.get(name) ?? pn) !== pn)
        complain(`contradicts "${name}:${this.listed.get(name)}"`);
      this.listed.set(name, pn);
    }
  }

  forBuild(name: string): Candidates {
    const found = this.ranked(name, this.index.byProvided.get(name) ?? []);
    if (found.recipes.length < 2) return found;
    const variable = `PREFERRED_PROVIDER_${name}`;
    const wanted = this.index.setting(variable) ?? this.listed.get(name);
    const preferred = found.recipes.find(({ pn }) => pn === wanted);
    if (preferred) return { recipes: promote(found.recipes, preferred) };
    this.noteOpenChoice(name, found.recipes, variable);
    return found;
  }

  forRuntime(name: string): Candidates {
    const found = this.ranked(name, this.index.runtimeProviders(name));
    if (found.recipes.length < 2) return found;
    const variable = `PREFERRED_RPROVIDER_${name}`;
    const named = found.recipes.find(({ pn }) => pn === this.index.setting(variable));
    if (named) return { recipes: promote(found.recipes, named) };
    const implied = this.preferredAtBuildTime(found.recipes);
    const [first, second] = implied.keys();
    if (!first) this.noteOpenChoice(name, found.recipes, variable);
    if (!second) return first ? { recipes: promote(found.recipes, first) } : found;
    const problem = {
      code: 'conflicting-providers',
      message: `several preferred recipes provide "${name}" at run time`,
      details: [...implied].map(([{ pn, file }, setting]) => `${setting} prefers ${pn} (${file})`),
      remedy: `Choose one with ${variable}.`,
    };
    return { recipes: [], problem };
  }

  private ranked(name: string, providers: readonly RecipeInfo[]): Candidates {
    const only = providers.length === 1 ? providers[0] : undefined;
    const found = (only && this.sole.get(only)) ?? this.rank(name, providers);
    if (only) this.sole.set(only, found);
    return found;
  }

  /**
   * With no preference: the recipe of that very name, then those whose version was asked for, then
   * by PN.
   */
  private rank(name: string, providers: readonly RecipeInfo[]): Candidates {
    const byPn = new Map<string, RecipeInfo[]>();
    for (const recipe of providers) append(byPn, recipe.pn, recipe);
    const choices = [...byPn.values()].map((versions) =>
      chooseVersion(this.index, versions, this.report),
    );
    const problem = choices.find((choice) => choice.problem)?.problem;
    if (problem) return { recipes: [], problem };
    choices.sort(
      (a, b) =>
        Number(b.latest.pn === name) - Number(a.latest.pn === name) ||
        Number(!a.pinned) - Number(!b.pinned) ||
        byText(a.latest.pn, b.latest.pn),
    );
    return { recipes: choices.map(({ pinned, latest }) => pinned ?? latest) };
  }

  /**
   * The recipes that a PREFERRED_PROVIDER names for something that one of them provides, each with
   * that variable.
   */
  private preferredAtBuildTime(recipes: readonly RecipeInfo[]): Map<RecipeInfo, string> {
    const preferred = new Map<RecipeInfo, string>();
    let overlooked: RecipeInfo | undefined;
    for (const [position, recipe] of recipes.entries()) {
      if (recipe === overlooked) continue;
      for (const provided of this.index.providedByPn(recipe.pn)) {
        const variable = `PREFERRED_PROVIDER_${provided}`;
        const match = recipes.find(({ pn }) => pn === this.index.setting(variable));
        if (!match || preferred.has(match)) continue;
        // After the first match BitBake skips one candidate. Doing the same lets the same
        // ambiguous-looking configurations build.
        if (!preferred.size) overlooked = recipes[Math.max(recipes.indexOf(match), position + 1)];
        preferred.set(match, variable);
        break;
      }
    }
    return preferred;
  }

  private noteOpenChoice(name: string, recipes: readonly RecipeInfo[], variable: string): void {
    this.report.add('notes', {
      code: 'open-provider-choice',
      message: `several recipes provide "${name}"; they are tried in this order: ${recipes.map(({ pn }) => pn).join(', ')}`,
      remedy: `Choose one with ${variable}.`,
    });
  }
}
