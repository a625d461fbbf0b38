import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import type { Workspace } from '../engine/workspace.js';
import type { Host } from './host.js';

export interface LogQuery {
  readonly recipe?: string;
  readonly task?: string;
}

export interface FoundLog {
  /** The task's label. */
  readonly task: string;
  readonly log: string;
}

export const howToRun = (label: string): string =>
  `To run it here, use \`bakebox build -f ${label}\`.`;

/**
 * Looks for logs in the recipe's ${T}, oldest first. This finds what the log index cannot: a recipe
 * asked for by a name that it provides, or logs older than the index. An unknown name is an error.
 */
export function findLogs(host: Host, query: LogQuery): Promise<FoundLog[]> {
  return host.open({}, (workspace) => findInWorkspace(workspace, query));
}

async function findInWorkspace(
  workspace: Workspace,
  { recipe: name = '', task }: LogQuery,
): Promise<FoundLog[]> {
  const [
    { variablesOf },
    { loadCatalogs },
    { hostPathOf },
    { label },
    { findRecipe },
    { failNoSuchTask },
  ] = await Promise.all([
    import('../engine/inspect.js'),
    import('../engine/planning.js'),
    import('../bridge/mounts.js'),
    import('../plan/graph.js'),
    import('../plan/plan.js'),
    import('../plan/task-table.js'),
  ]);
  const { setup } = workspace.metadata;
  const recipe = findRecipe(await loadCatalogs(workspace), name, setup.python.release);
  if (task && !Object.hasOwn(recipe.tasks, task)) failNoSuchTask(recipe, task);
  const [directory] = await variablesOf(workspace, { target: name }, [{ name: 'T', expand: true }]);
  const { mounts = [] } =
    (await workspace.recipes.describe([recipe])).get(recipe.id)?.details.placements[0] ?? {};
  const inside = directory?.value ?? '';
  const onHost = workspace.aliases.reveal(
    hostPathOf([...setup.taskMounts, ...mounts], inside) ?? inside,
  );
  const entries = (task ? [task] : Object.keys(recipe.tasks))
    .map((each) => ({ task: label({ recipe, task: each }), log: path.join(onHost, `log.${each}`) }))
    .filter(({ log }) => fs.existsSync(log))
    .sort((a, b) => fs.statSync(a.log).mtimeMs - fs.statSync(b.log).mtimeMs);
  if (entries.length > 0) return entries;
  const subject = label({ recipe, task: task ?? 'do_compile' });
  return fail('no-log', `${task ? subject : recipe.pn} has not run in this build directory`, {
    remedy: howToRun(subject),
  });
}
