import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { splitLabel } from '../common/wording.js';
import { taskName } from '../datastore/tasks.js';
import type { LogEntry, LogIndex } from './log-index.js';
import type { Workspace } from '../engine/workspace.js';

export interface LogQuery {
  readonly recipe?: string;
  readonly task?: string;
}

/** `[mc:CONFIG:]RECIPE[:TASK]`, where the task needs no do_. */
export function parseLogQuery(written: string | undefined): LogQuery {
  if (written === undefined) return {};
  const [, multiconfig, name, task] =
    /^(?:(?:mc|multiconfig):([^:]*):)?([^:]+)(?::([^:]+))?$/.exec(written) ??
    fail('usage', `"${written}" names no recipe`, { remedy: 'Write RECIPE or RECIPE:TASK.' });
  return { recipe: multiconfig ? `mc:${multiconfig}:${name}` : name, task: task && taskName(task) };
}

export function matching({ latest }: LogIndex, { recipe, task }: LogQuery): LogEntry[] {
  return [...latest.values()].filter((entry) => {
    const [ownRecipe, ownTask] = splitLabel(entry.task);
    return (recipe ?? ownRecipe) === ownRecipe && (task ?? ownTask) === ownTask;
  });
}

/**
 * The last failure; or of a recipe, the tasks that failed, or else all that have a log. None if the
 * index cannot tell.
 */
export function chooseLogs(index: LogIndex, query: LogQuery): LogEntry[] {
  if (query.recipe === undefined) {
    return [
      index.lastFailure ??
        fail('no-failure', 'no task is known to have failed in this build directory', {
          remedy: "For any task's log, run `bakebox log RECIPE:TASK`.",
        }),
    ];
  }
  const entries = matching(index, query);
  const choices = [
    entries.filter(({ status }) => status === 'failed'),
    entries.filter(({ log }) => log),
    entries,
  ];
  return choices.find(({ length }) => length > 0) ?? [];
}

const howToRun = (label: string): string => `To run it here, use \`bakebox build -f ${label}\`.`;

/** The file of a task's log, if it is there to be read. */
export function logFileOf({ task, status, log, message }: LogEntry): string {
  if (log && fs.existsSync(log)) return log;
  const remedy = howToRun(task);
  if (log)
    fail('no-log', `the log of ${task} has been removed`, { position: { file: log }, remedy });
  if (status === 'restored')
    fail('no-log', `${task} was restored from the cache, so it has no log`, { remedy });
  if (status === 'running')
    fail('no-log', `${task} has not begun its log yet`, { remedy: 'Add --follow to wait for it.' });
  return fail('no-log', `${task} ended before it began a log`, {
    details: message ? [message] : [],
    remedy,
  });
}

/**
 * Looks in the recipe's ${T}, for a name that it only provides, or logs from before the index.
 * Refuses unknown names.
 */
export async function findLogs(
  workspace: Workspace,
  { recipe: name = '', task }: LogQuery,
): Promise<LogEntry[]> {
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
  const recipe = findRecipe(await loadCatalogs(workspace), name, setup.dialect);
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
  if (entries.length > 0) return entries.map((entry) => ({ ...entry, status: 'ran', build: 0 }));
  const subject = label({ recipe, task: task ?? 'do_compile' });
  return fail('no-log', `${task ? subject : recipe.pn} has not run in this build directory`, {
    remedy: howToRun(subject),
  });
}
