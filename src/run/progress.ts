import type { Task } from '../plan/task.js';
import type { Action } from '../reuse/selection.js';
import type { CostHistory } from './cost-history.js';
import type { BuildEvent } from './events.js';

// The events that tell listeners how much work a build has.

type Actions = ReadonlyMap<Task, Action>;

const SHARE_WORTH_SENDING = 0.01;
const LONGEST_DELAY_MS = 1000;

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

/**
 * Decides when to send a `queued` event. Each lists every task, so in a large build one is not sent
 * for every small change.
 */
export class QueuedEvents {
  #unsent = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly taskCount: number,
    private readonly send: () => void,
  ) {}

  /** This many tasks have a new action. */
  note(changes: number): void {
    this.#unsent += changes;
    this.#timer ??= setTimeout(() => this.flush(), LONGEST_DELAY_MS);
    if (this.#unsent >= this.taskCount * SHARE_WORTH_SENDING) this.flush();
  }

  flush(): void {
    if (!this.#timer) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#unsent = 0;
    this.send();
  }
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
