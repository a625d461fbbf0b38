import { fail, type Diagnostic } from '../common/diagnostic.js';
import { words } from '../common/text.js';
import type { Catalog, RecipeId, RecipeInfo } from '../metadata/recipe-info.js';
import { append } from './collections.js';
import { Providers } from './providers.js';
import { assumedProvided, RecipeIndex, runtimeVariables } from './recipe-index.js';
import { didYouMean } from '../common/suggestions.js';
import type { Release } from '../common/release.js';
import type { Report } from './report.js';

/** A name that a target or a recipe asks for, at build time or at run time. */
export interface Need {
  readonly name: string;
  readonly runtime: boolean;
  readonly scope: Scope;
  /** Best first. Empty if nothing provides the name. */
  readonly candidates: readonly Member[];
  readonly problem?: Diagnostic;
  /** The recipes that cannot be built without it. */
  readonly users: Member[];
  /** The first recipe to ask. None for a target. */
  readonly askedBy?: Member;
}

/** One entry of a [depends], [rdepends] or [mcdepends] flag. */
export interface Link {
  readonly flag: 'depends' | 'rdepends' | 'mcdepends';
  readonly need: Need;
  readonly task: string;
}

/** A recipe that the build might use. */
export interface Member {
  readonly recipe: RecipeInfo;
  readonly scope: Scope;
  /** The name through which it was first found. */
  foundBy?: Need;
  readonly buildNeeds: Need[];
  readonly runtimeNeeds: Need[];
  /** By the task that has the flag. */
  readonly links: Map<string, Link[]>;
  /** The name that makes it unbuildable. */
  blockedBy?: Need;
}

/** The names of one configuration. */
export interface Scope {
  readonly providers: Providers;
  readonly assumed: (name: string) => boolean;
  readonly buildNeeds: Map<string, Need>;
  readonly runtimeNeeds: Map<string, Need>;
  /** Every [mcdepends] entry that leads from this configuration. */
  readonly crossLinks: Map<string, Link & { readonly owner: Member; readonly ownerTask: string }>;
}

export interface ResolverOptions {
  readonly release: Release;
  /** More entries for ASSUME_PROVIDED. */
  readonly assumeProvided?: readonly string[];
  /** What DEPENDS became in the `calculate_extra_depends` function of the recipes that have one. */
  readonly calculatedDepends?: ReadonlyMap<RecipeId, readonly string[]>;
}

/** The best recipe for a name among those that can be built. */
export function providerOf(need: Need): Member | undefined {
  for (const member of need.candidates) if (!member.blockedBy) return member;
  return undefined;
}

/**
 * Follows names to recipes and recipes to more names. As in BitBake, it looks at every candidate
 * and all its tasks.
 */
export class Resolver {
  readonly members = new Map<RecipeInfo, Member>();
  readonly needs: Need[] = [];
  readonly scopes = new Map<string, Scope>();

  constructor(
    private readonly catalogs: ReadonlyMap<string, Catalog>,
    private readonly options: ResolverOptions,
    private readonly report: Report,
  ) {}

  scope(multiconfig: string, usedIn: string, file?: string): Scope {
    let scope = this.scopes.get(multiconfig);
    if (scope) return scope;
    const catalog =
      this.catalogs.get(multiconfig) ??
      fail(
        'unknown-multiconfig',
        `"${usedIn}" names the configuration "${multiconfig}", which is not enabled`,
        {
          position: file === undefined ? undefined : { file },
          details: didYouMean(multiconfig, this.catalogs.keys()),
          remedy: `Add ${multiconfig} to BBMULTICONFIG, or correct the name.`,
        },
      );
    scope = {
      providers: new Providers(new RecipeIndex(catalog), this.report),
      assumed: assumedProvided(catalog, this.options.release, this.options.assumeProvided),
      buildNeeds: new Map(),
      runtimeNeeds: new Map(),
      crossLinks: new Map(),
    };
    this.scopes.set(multiconfig, scope);
    return scope;
  }

  /** Undefined for a name that is assumed to be provided. */
  need(scope: Scope, name: string, runtime = false, askedBy?: Member): Need | undefined {
    const known = runtime ? scope.runtimeNeeds : scope.buildNeeds;
    let need = known.get(name);
    if (need || scope.assumed(name)) return need;
    const { recipes, problem } = runtime
      ? scope.providers.forRuntime(name)
      : scope.providers.forBuild(name);
    need = {
      name,
      runtime,
      scope,
      problem,
      askedBy,
      users: [],
      candidates: recipes.map((recipe) => this.member(recipe, scope)),
    };
    for (const member of need.candidates) member.foundBy ??= need;
    known.set(name, need);
    this.needs.push(need);
    return need;
  }

  member(recipe: RecipeInfo, scope: Scope): Member {
    let member = this.members.get(recipe);
    if (!member)
      this.members.set(
        recipe,
        (member = { recipe, scope, buildNeeds: [], runtimeNeeds: [], links: new Map() }),
      );
    return member;
  }

  /**
   * Follows the names requested so far to all their dependencies, then marks the recipes that
   * cannot be built.
   */
  resolve(): void {
    // A map's iterator also yields what is added on the way.
    for (const member of this.members.values()) this.explore(member);

    const supplies = new Map<Member, Need[]>();
    const unmet = this.needs.filter((need) => !need.candidates.length);
    if (unmet.length)
      for (const need of this.needs)
        for (const member of need.candidates) append(supplies, member, need);
    for (const need of unmet)
      for (const user of need.users) {
        if (user.blockedBy) continue;
        user.blockedBy = need;
        for (const supplied of supplies.get(user) ?? [])
          if (!providerOf(supplied)) unmet.push(supplied);
      }
  }

  private use(user: Member, name: string, runtime: boolean, scope = user.scope): Need | undefined {
    const need = this.need(scope, name, runtime, user);
    if (need && need.users.at(-1) !== user) need.users.push(user);
    return need;
  }

  private explore(member: Member): void {
    const { recipe } = member;
    for (const name of new Set(this.options.calculatedDepends?.get(recipe.id) ?? recipe.depends)) {
      const need = this.use(member, name, false);
      if (need) member.buildNeeds.push(need);
    }
    for (const name of new Set(
      runtimeVariables(recipe).flatMap((info) => info.rdepends.concat(info.rrecommends)),
    )) {
      const need = this.use(member, name, true);
      if (need) member.runtimeNeeds.push(need);
    }
    for (const [task, info] of Object.entries(recipe.tasks)) {
      if (info.depends) this.link(member, task, 'depends', info.depends);
      if (info.rdepends) this.link(member, task, 'rdepends', info.rdepends);
      if (info.mcdepends)
        for (const entry of words(info.mcdepends)) this.crossLink(member, task, entry);
    }
  }

  private link(member: Member, owner: string, flag: 'depends' | 'rdepends', text: string): void {
    for (const entry of words(text)) {
      const colon = entry.indexOf(':');
      if (colon < 0 || entry.includes(':', colon + 1))
        malformed(member, `${owner}[${flag}]`, entry, 'NAME:do_TASK');
      const need = this.use(member, entry.slice(0, colon), flag === 'rdepends');
      if (need) append(member.links, owner, { flag, need, task: entry.slice(colon + 1) });
    }
  }

  private crossLink(owner: Member, ownerTask: string, entry: string): void {
    const [, from, to = '', name = '', task, excess] = entry.split(':');
    if (task === undefined || excess !== undefined)
      malformed(owner, `${ownerTask}[mcdepends]`, entry, 'mc:FROM:TO:NAME:do_TASK');
    const scope = this.scope(to, entry, owner.recipe.file);
    const need =
      from === owner.recipe.multiconfig ? this.use(owner, name, false, scope) : undefined;
    if (need)
      owner.scope.crossLinks.set(entry, { flag: 'mcdepends', need, task, owner, ownerTask });
  }
}

function malformed({ recipe }: Member, flag: string, entry: string, form: string): never {
  return fail('bad-task-dependency', `"${entry}" in ${flag} of ${recipe.pn} is malformed`, {
    position: { file: recipe.file },
    remedy: `Write each entry as ${form}.`,
  });
}
