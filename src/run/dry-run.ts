import type { Task } from '../plan/task.js';
import type { ReusePlanner } from '../reuse/planner.js';
import type { TaskResult } from './events.js';
import type { BuildObserver } from './observer.js';
import { idleResult, resultOf, STOPPED } from './results.js';

/** What a build would do with each task. With an observer, each result also says why. */
export async function dryRun(
  tasks: readonly Task[],
  planner: ReusePlanner,
  restoreOnly: boolean,
  observer?: BuildObserver,
): Promise<TaskResult[]> {
  const actions = await planner.select();
  const facts = {
    planner,
    restoreOnly,
    history: { of: () => ({}) },
    cachedDurations: new Map<string, number>(),
    stoppedBecause: STOPPED,
  };
  const resultFor = async (task: Task): Promise<TaskResult> => {
    const action = actions.get(task);
    if (!task.noexec && (action === 'restore' || (action === 'run' && !restoreOnly))) {
      const wouldBe = action === 'run' ? 'ran' : 'restored';
      return { ...resultOf(task, 'skipped', ''), ...(await observer?.explain(task)), wouldBe };
    }
    const result = idleResult(task, action, new Map(), facts);
    return result.due && !restoreOnly
      ? { ...result, due: action === 'run' ? 'noexec' : undefined }
      : result;
  };
  observer?.expect(actions);
  const results: TaskResult[] = [];
  for (const task of tasks) results.push(await resultFor(task));
  return results;
}
