import { fail } from '../common/diagnostic.js';
import { words } from '../common/text.js';
import type { Metadata } from '../metadata/metadata.js';
import { SCHEDULERS, weightsOf, type Durations, type Scheduler } from './schedulers.js';
import type { Task } from '../plan/task.js';

/**
 * The scheduler that BB_SCHEDULER names: a built-in one, or one of the Python classes in
 * BB_SCHEDULERS.
 */
export async function chooseScheduler(
  tasks: readonly Task[],
  metadata: Pick<Metadata, 'main' | 'callPython'>,
  durationOf: Durations,
): Promise<Scheduler> {
  const { settings, origins } = metadata.main;
  const name = settings.BB_SCHEDULER?.trim() || 'chain';
  const builtIn = Object.hasOwn(SCHEDULERS, name) ? SCHEDULERS[name] : undefined;
  if (builtIn) return builtIn(tasks, durationOf);

  const classes = words(settings.BB_SCHEDULERS);
  const weights = weightsOf(tasks);
  const ids = (some: readonly Task[]): string[] => some.map((task) => task.node.id);
  const rows = tasks.map((task) => [
    task.node.id,
    task.node.recipe.pn,
    ids(task.dependencies),
    ids(task.dependents),
    weights.get(task),
  ]);
  const started =
    classes.length > 0
      ? await metadata.callPython<{ order?: string[]; names: string[] }>('scheduling.start', [
          name,
          classes,
          rows,
        ])
      : undefined;
  if (!started?.order) {
    return fail('scheduler', `there is no scheduler named ${name}`, {
      position: origins['BB_SCHEDULER'],
      remedy:
        `Choose one of ${[...Object.keys(SCHEDULERS), ...(started?.names ?? [])].join(', ')}, or add ` +
        `its class to BB_SCHEDULERS.`,
    });
  }
  const byId = new Map<string | null, Task>(tasks.map((task) => [task.node.id, task]));
  return {
    rank: new Map(
      started.order.flatMap((id, index) => (byId.has(id) ? [[byId.get(id) as Task, index]] : [])),
    ),
    pick: async (ready, running) => {
      const chosen = byId.get(
        await metadata.callPython<string | null>('scheduling.pick', [ids(ready), ids(running)]),
      );
      return chosen && ready.includes(chosen) ? chosen : undefined;
    },
  };
}
