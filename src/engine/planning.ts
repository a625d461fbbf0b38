import fs from 'node:fs';
import path from 'node:path';
import { BakeboxError, diagnosticOf, fail, formatDiagnostic } from '../common/diagnostic.js';
import { taskName } from '../datastore/tasks.js';
import { words } from '../common/text.js';
import { observes } from '../metadata/configuration.js';
import { stateDirectory } from '../project/project.js';
import type { RecipeSource } from '../metadata/recipe-details.js';
import type { Catalog, RecipeId, RecipeInfo } from '../metadata/recipe-info.js';
import { planWithCache } from '../plan/plan-cache.js';
import type { Plan, PlanRequest } from '../plan/plan.js';
import type { Workspace } from './workspace.js';

const PLANNING_EVENTS = [
  'TreeDataPreparationStarted',
  'TreeDataPreparationCompleted',
  'NoProvider',
];

export interface PlanOptions {
  /** True if the command only wants the plan, and does nothing after it. */
  readonly last?: boolean;
  /** By default those of bakebox.yaml, or BBTARGETS. */
  readonly targets: readonly string[];
  readonly task?: string;
  /** Whether the tasks are going to be run, which event handlers are told. */
  readonly building?: boolean;
  readonly runAll?: readonly string[];
  readonly runOnly?: readonly string[];
  readonly keepGoing?: boolean;
  readonly assumeProvided?: readonly string[];
  /** One recipe file to build, without its dependencies. */
  readonly buildFile?: string;
}

/** Parses every recipe, after giving the metadata its chance to check the configuration. */
export async function loadCatalogs({
  metadata,
  recipes,
}: Workspace): Promise<Map<string, Catalog>> {
  await metadata.fire('bb.event.SanityCheck', () => [false]);
  try {
    return await recipes.catalogs();
  } catch (error) {
    const text = formatDiagnostic(diagnosticOf(error));
    // Report the recipe's error, even if a handler of the event fails too.
    await metadata.fireInMain('bb.event.ParseError', text).catch(() => undefined);
    throw error;
  }
}

/**
 * Parses the one recipe that -b names: a path, or part of a file's name, with `virtual:CLASS:`
 * before it for a variant.
 */
export async function loadBuildFile(
  workspace: Workspace,
  written: string,
): Promise<{ catalogs: Map<string, Catalog>; recipe: RecipeInfo }> {
  const { recipes, metadata, options, aliases } = workspace;
  const [, multiconfig = '', variant = '', name = ''] =
    /^(?:mc:([^:]*):)?(?:virtual:(.*):)?(.*)$/.exec(written) ?? [];
  const sources =
    [...recipes.collections].find(
      ([configuration]) => configuration.multiconfig === multiconfig,
    )?.[1].sources ?? [];
  const file = path.resolve(options.cwd, name);
  const exists = fs.statSync(file, { throwIfNoEntry: false })?.isFile();
  const matches = sources.filter((source) =>
    exists ? fs.realpathSync(source.file) === fs.realpathSync(file) : source.file.includes(name),
  );
  const outside: RecipeSource[] =
    exists && file.endsWith('.bb')
      ? [{ file: aliases.safe(file), appends: [], layer: null, multiconfig }]
      : [];
  const [source, ...others] = matches.length > 0 ? matches : outside;
  if (!source || others.length > 0) {
    fail(
      'build-file',
      `${source ? 'several recipe files match' : 'no recipe file matches'} ${name}`,
      {
        details: matches.map((match) => match.file),
        remedy: 'Give the path of one .bb file.',
      },
    );
  }
  await metadata.fire('bb.event.SanityCheck', () => [false]);
  const catalogs = await recipes.catalogs(source);
  const recipe =
    catalogs.get(multiconfig)?.recipes.find((each) => each.variant === variant) ??
    fail('build-file', `the recipe has no variant ${variant}`, {
      position: { file: source.file },
      remedy: 'See its BBCLASSEXTEND.',
    });
  return { catalogs, recipe };
}

export function targetsOf(
  { project, metadata }: Workspace,
  named: readonly string[],
): readonly string[] {
  const targets = [
    named,
    project.manifest?.targets ?? [],
    words(metadata.main.settings.BBTARGETS),
  ].find((list) => list.length > 0);
  return (
    targets ??
    fail('no-target', 'there is nothing to build', {
      remedy: `Name a recipe, or "world" for all of them${project.manifest ? ', or list targets in bakebox.yaml' : ''}.`,
    })
  );
}

export async function plan(
  workspace: Workspace,
  options: PlanOptions,
): Promise<Plan & { catalogs: ReadonlyMap<string, Catalog> }> {
  const { metadata, emit } = workspace;
  const targets = options.buildFile ? [] : targetsOf(workspace, options.targets);
  const { catalogs, recipe } = options.buildFile
    ? await loadBuildFile(workspace, options.buildFile)
    : { catalogs: await loadCatalogs(workspace), recipe: undefined };
  const asked = options.task ?? workspace.project.manifest?.task;
  const task = taskName(asked ?? catalogs.get('')?.settings['BB_DEFAULT_TASK'] ?? 'build');
  if (options.building)
    await metadata.fireInMain(
      'bb.event.BuildInit',
      targets.map((name) => (name.includes(':') ? name : `${name}:${task}`)),
    );
  if (
    options.last &&
    !PLANNING_EVENTS.some((event) => observes(metadata.main, `bb.event.${event}`))
  )
    await workspace.releasePython();
  await metadata.fireInMain('bb.event.TreeDataPreparationStarted');
  const { runAll, runOnly, keepGoing, assumeProvided } = options;
  const result = await planCompletely(workspace, catalogs, {
    targets,
    task: asked,
    only: recipe,
    release: metadata.setup.python.release,
    runAll,
    runOnly,
    keepGoing,
    assumeProvided,
  });
  for (const diagnostic of result.notes) emit({ type: 'message', level: 'note', diagnostic });
  for (const diagnostic of result.warnings) emit({ type: 'message', level: 'warning', diagnostic });
  for (const diagnostic of result.errors) emit({ type: 'message', level: 'error', diagnostic });
  await metadata.fireInMain('bb.event.TreeDataPreparationCompleted', targets.length);
  return { ...result, catalogs };
}

/**
 * A recipe can name a Python function that calculates its dependencies. Planning reports each such
 * recipe that it reaches as pending, so this calls the functions and plans again.
 */
async function planCompletely(
  workspace: Workspace,
  catalogs: ReadonlyMap<string, Catalog>,
  request: PlanRequest,
): Promise<Plan> {
  const { metadata, project } = workspace;
  const cacheFile = path.join(stateDirectory(project), 'plan.json');
  const calculatedDepends = new Map<RecipeId, readonly string[]>();
  for (;;) {
    const result = await announcingMissing(workspace, () =>
      planWithCache(cacheFile, catalogs, { ...request, calculatedDepends }),
    );
    if (result.pending.length === 0) return result;
    for (const { recipe, worldTargets, recipeNames } of result.pending) {
      const depends = await metadata.callPython<string[]>(
        'setscene.calculate_depends',
        [recipe.extraDependsFunction, recipe.depends, worldTargets, recipeNames, recipe.pn],
        recipe.multiconfig,
      );
      calculatedDepends.set(recipe.id, depends);
    }
  }
}

async function announcingMissing<T>({ metadata }: Workspace, work: () => T): Promise<T> {
  try {
    return work();
  } catch (error) {
    if (error instanceof BakeboxError && error.diagnostic.code.includes('provider')) {
      const { message } = error.diagnostic;
      await metadata.fire('bb.event.NoProvider', (name) =>
        name ? undefined : [/['"](.+?)['"]/.exec(message)?.[1], /run ?time/.test(message), message],
      );
    }
    throw error;
  }
}
