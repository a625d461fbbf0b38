import fs from 'node:fs';
import { fail } from '../common/diagnostic.js';
import { splitLabel } from '../common/wording.js';
import { taskName } from '../datastore/tasks.js';
import type { LogEntry, LogIndex } from './log-index.js';
import { howToRun, type LogQuery } from '../api/logs.js';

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
 * The logs to show. With no recipe, the last failure. For a recipe, its failed tasks, or else all
 * that have a log. Empty if the index has no match.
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
