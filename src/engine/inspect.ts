import { fail } from '../common/diagnostic.js';
import type { Subject, VariableQuery } from '../metadata/worker/service.js';
import { findRecipe } from '../plan/plan.js';
import { loadBuildFile, loadCatalogs } from './planning.js';
import type { Workspace } from './workspace.js';

/** A recipe by its name or file; or a configuration: the default, or `mc:NAME`. */
export interface Inspected {
  readonly target?: string;
  readonly buildFile?: string;
}

async function subjectOf(workspace: Workspace, { target, buildFile }: Inspected): Promise<Subject> {
  const { recipes, metadata } = workspace;
  if (buildFile) return recipes.sourceOf((await loadBuildFile(workspace, buildFile)).recipe);
  if (target === 'world' || target === 'universe')
    fail('usage', `${target} has no variables of its own`, { remedy: 'Name one recipe.' });
  const configuration =
    target === undefined ? '' : /^(?:mc|multiconfig):([^:]*):?$/.exec(target)?.[1];
  return (
    configuration ??
    recipes.sourceOf(
      findRecipe(await loadCatalogs(workspace), target ?? '', metadata.setup.python.release),
    )
  );
}

/** Every variable and function with its history, as `bitbake -e` prints them. */
export async function environmentOf(workspace: Workspace, inspected: Inspected): Promise<string> {
  return workspace.aliases.reveal(
    await workspace.metadata.environment(await subjectOf(workspace, inspected)),
  );
}

export async function variablesOf(
  workspace: Workspace,
  inspected: Inspected,
  queries: readonly VariableQuery[],
): Promise<{ value: string | undefined; listing: string }[]> {
  return workspace.aliases.revealAll(
    await workspace.metadata.variables(await subjectOf(workspace, inspected), queries),
  );
}
