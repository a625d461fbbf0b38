import type { Task } from '../plan/task.js';
import type { Action } from '../reuse/selection.js';
import type { CostHistory } from './cost-history.js';
import type { BuildEvent } from './events.js';

// The events that tell listeners how much work a build has.

type Actions = ReadonlyMap<Task, Action>;

export function plannedEvent(
  tasks: readonly Task[],
  slots: number,
  history: CostHistory,
): BuildEvent {
  const positions = new Map(tasks.map((task, at) => [task, at]));
  const planned = tasks.map((task) => ({
    task: task.label,
    noexec: task.noexec,
    expectedMs: history.of(task).durationMs,
    dependencies: task.dependencies.map((dependency) => positions.get(dependency) ?? 0),
  }));
  return { type: 'planned', slots, tasks: planned };
}

export function queuedEvent(
  tasks: readonly Task[],
  actions: Actions,
  begun: Actions,
  restoreOnly: boolean,
): BuildEvent {
  const waiting = tasks.flatMap((task, at) =>
    actions.get(task) === 'run' && !task.noexec && !begun.has(task) ? at : [],
  );
  const having = (action: Action): number[] =>
    tasks.flatMap((task, at) => (actions.get(task) === action ? at : []));
  return {
    type: 'queued',
    total: tasks.length,
    ...countWork(actions, restoreOnly),
    waiting,
    current: having('current'),
    covered: having('covered'),
  };
}

export function hasWork(actions: Actions, restoreOnly: boolean): boolean {
  const { toRun, toRestore } = countWork(actions, restoreOnly);
  return toRun + toRestore > 0;
}

function countWork(actions: Actions, restoreOnly: boolean): { toRun: number; toRestore: number } {
  let [toRun, toRestore] = [0, 0];
  for (const [{ noexec }, action] of actions) {
    if (action === 'run' && !noexec && !restoreOnly) toRun += 1;
    if (action === 'restore' && !noexec) toRestore += 1;
  }
  return { toRun, toRestore };
}
