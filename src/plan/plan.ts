import { BakeboxError, fail, type Diagnostic } from '../common/diagnostic.js';
import type { Release } from '../common/release.js';
import type { Catalog, RecipeInfo } from '../metadata/recipe-info.js';
import { assemble } from './assemble.js';
import { taskName } from '../datastore/tasks.js';
import type { TaskGraph } from './graph.js';
import { explainMissing, explainUnbuildable, needLabel } from './missing.js';
import { RecursiveDependencies } from './recursive.js';
import { abridge, Report } from './report.js';
import { providerOf, Resolver, type Member, type Need, type ResolverOptions } from './resolver.js';
import { checkProviderConflicts } from './provider-conflicts.js';
import { selectRoots, type Filters } from './selection.js';
import {
  configurationsOf,
  parseTarget,
  universeTargets,
  worldTargets,
  type Target,
} from './targets.js';
import { checkLinks, failNoSuchTask, TaskTable } from './task-table.js';

export { versionTable, type VersionRow } from './version-choice.js';

export interface PlanRequest extends ResolverOptions, Filters {
  readonly targets: readonly string[];
  /** For targets that name none. By default BB_DEFAULT_TASK, or do_build. */
  readonly task?: string;
  readonly keepGoing?: boolean;
  /** Plan this recipe in place of the targets, without its dependencies on others. */
  readonly only?: RecipeInfo;
}

/**
 * The arguments for a recipe's `calculate_extra_depends` function, which edits its `deps` in place.
 */
export interface PendingCalculation {
  readonly recipe: RecipeInfo;
  readonly worldTargets: readonly string[];
  readonly recipeNames: readonly string[];
}

export interface Plan {
  readonly graph: TaskGraph;
  readonly notes: Diagnostic[];
  readonly warnings: Diagnostic[];
  /** Errors that let the build continue, but make it fail at the end. */
  readonly errors: Diagnostic[];
  /** For each configuration in use, the recipe chosen for each build-time name that came up. */
  readonly providers: ReadonlyMap<string, ReadonlyMap<string, RecipeInfo>>;
  /**
   * If there are any the graph is incomplete: run these functions, and plan again with
   * `calculatedDepends`.
   */
  readonly pending: readonly PendingCalculation[];
}

interface Goal {
  readonly member: Member;
  readonly task: string;
}

/** The names that the targets stand for, each with its task. */
function expandTargets(
  targets: readonly Target[],
  task: string,
  enabled: readonly string[],
  resolver: Resolver,
  report: Report,
): { need: Need; task: string }[] {
  return targets.flatMap((target) =>
    configurationsOf(target, targets, enabled).flatMap((multiconfig) => {
      const scope = resolver.scope(multiconfig, target.text);
      const { index } = scope.providers;
      const wanted = target.task ?? task;
      let names = [target.name];
      if (target.name === 'world') names = worldTargets(index, wanted);
      else if (target.name === 'universe') names = universeTargets(index, wanted);
      else if (scope.assumed(target.name)) report.add('warnings', assumedTarget(target.name));
      return names
        .flatMap((name) => resolver.need(scope, name) ?? [])
        .map((need) => ({ need, task: wanted }));
    }),
  );
}

function assumedTarget(name: string): Diagnostic {
  return {
    code: 'assumed-target',
    message: `"${name}" is assumed to be provided, so no recipe is used for it`,
    remedy: 'Remove it from ASSUME_PROVIDED to use its recipe.',
  };
}

function resolveGoals(
  wishes: readonly { need: Need; task: string }[],
  keepGoing: boolean,
  lenient: boolean,
  resolver: Resolver,
  report: Report,
): Goal[] {
  resolver.resolve();
  const unbuildable = [...new Set(wishes.map(({ need }) => need))].filter(
    (need) => !providerOf(need),
  );
  if (unbuildable[0] && !keepGoing) throw new BakeboxError(explainUnbuildable(unbuildable[0]));
  // A missing name fails the build even if another provider takes the place of the recipe that
  // needs it.
  const severity = lenient ? 'warnings' : 'errors';
  for (const need of resolver.needs)
    if (!need.candidates.length) report.add(severity, explainMissing(need));
  const blocked = unbuildable.filter((need) => need.candidates.length);
  if (blocked.length)
    report.add(severity, {
      code: 'unbuildable-targets',
      message: 'some targets are left out, because something that they need is missing',
      details: abridge(blocked.map(needLabel)),
    });
  for (const member of resolver.members.values()) if (!member.blockedBy) checkLinks(member);
  return wishes.flatMap(({ need, task }) => {
    const member = providerOf(need);
    return member ? [{ member, task }] : [];
  });
}

function buildGraph(goals: readonly Goal[], filters: Filters, report: Report): TaskGraph {
  const table = new TaskTable();
  const edges = new RecursiveDependencies(table);
  const requested = goals.flatMap(({ member, task }) => {
    // `do_x-` stands for what do_x depends on, without do_x itself.
    const name = task.replace(/-$/, '');
    const found = table.find(member, name) ?? failNoSuchTask(member.recipe, name);
    return name === task ? [found] : edges.dependencies(found);
  });
  return assemble(selectRoots(requested, filters, table, edges), requested, table, edges, report);
}

function chosenProviders(resolver: Resolver): Plan['providers'] {
  return new Map(
    [...resolver.scopes].map(([multiconfig, scope]) => {
      const chosen = new Map<string, RecipeInfo>();
      for (const [name, need] of scope.buildNeeds) {
        const member = providerOf(need);
        if (member) chosen.set(name, member.recipe);
      }
      return [multiconfig, chosen];
    }),
  );
}

/**
 * Works out which tasks the targets need. A problem that leaves nothing sensible to build is
 * thrown.
 */
export function planTasks(catalogs: ReadonlyMap<string, Catalog>, request: PlanRequest): Plan {
  const { only } = request;
  const report = new Report();
  const resolver = new Resolver(catalogs, request, report);
  const task = taskName(request.task || catalogs.get('')?.settings['BB_DEFAULT_TASK'] || 'build');
  const targets = request.targets.map(parseTarget);
  // `universe` always includes conflicting providers and missing names, so they are not errors
  // there.
  const universe = targets.some(({ name }) => name === 'universe');

  let goals: Goal[];
  if (only) {
    if (only.skipped !== undefined)
      fail('skipped-recipe', `${only.pn} was skipped: ${only.skipped}`, {
        position: { file: only.file },
        remedy: 'Change the configuration that makes it skip itself, or choose another recipe.',
      });
    goals = [{ member: resolver.member(only, resolver.scope(only.multiconfig, only.id)), task }];
  } else {
    const wishes = expandTargets(targets, task, [...catalogs.keys()], resolver, report);
    goals = resolveGoals(wishes, request.keepGoing ?? false, universe, resolver, report);
  }
  const graph = buildGraph(goals, request, report);
  for (const catalog of catalogs.values())
    checkProviderConflicts(graph, catalog, report, universe ? 'notes' : 'errors');

  const worldTask = targets.some(({ name }) => name === 'world') ? task : undefined;
  const pending = [...resolver.members.values()]
    .filter(
      ({ recipe }) =>
        !only && recipe.extraDependsFunction && !request.calculatedDepends?.has(recipe.id),
    )
    .map(
      ({
        recipe,
        scope: {
          providers: { index },
        },
      }) => ({
        recipe,
        worldTargets: worldTargets(index, worldTask),
        recipeNames: [...index.byPn.keys()],
      }),
    );
  const { notes, warnings, errors } = report;
  return { graph, notes, warnings, errors, providers: chosenProviders(resolver), pending };
}

/** The recipe that a target names, whether or not its dependencies can be met. */
export function findRecipe(
  catalogs: ReadonlyMap<string, Catalog>,
  text: string,
  release: Release,
): RecipeInfo {
  const { multiconfig = '', name } = parseTarget(text);
  const resolver = new Resolver(catalogs, { release }, new Report());
  const need = resolver.need(resolver.scope(multiconfig, text), name);
  const recipe = need?.candidates[0]?.recipe;
  if (!recipe) throw new BakeboxError(need ? explainMissing(need) : assumedTarget(name));
  return recipe;
}
