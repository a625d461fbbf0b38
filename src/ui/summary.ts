import { counted, duration, onNode } from '../common/wording.js';
import type { BuildEvent, TaskResult, TaskStatus } from '../run/events.js';

type Finished = Extract<BuildEvent, { type: 'build-finished' }>;

const STATUSES: readonly TaskStatus[] = ['ran', 'restored', 'current', 'skipped', 'failed'];
const MOST_NAMES = 6;
/** Less than this is not worth a line. */
const LEAST_SAVED_MS = 50;

export const recipeOf = ({ multiconfig, recipe }: TaskResult): string =>
  `${multiconfig ? `mc:${multiconfig}:` : ''}${recipe}`;
export const labelOf = (result: TaskResult): string => `${recipeOf(result)}:${result.task}`;

const having = (tasks: readonly TaskResult[], wanted: TaskStatus): TaskResult[] =>
  tasks.filter(({ status }) => status === wanted);
const isIdle = ({ status }: TaskResult): boolean => status === 'current' || status === 'skipped';

function rehearsal(tasks: readonly TaskResult[]): string[] {
  const lines = tasks
    .filter((task) => task.wouldBe)
    .map(
      (task) =>
        `would ${task.wouldBe === 'ran' ? 'run' : 'restore'} ${labelOf(task)}: ${task.reason}`,
    );
  return [...lines, `Dry run: ${lines.length} of ${counted(tasks.length, 'task')} to do.`];
}

/** The verdict, and the tasks that failed. */
export function summary({ result: { ok, tasks }, dryRun, durationMs }: Finished): string[] {
  if (dryRun) return rehearsal(tasks);
  const counts = STATUSES.map((status) => [having(tasks, status).length, status] as const).filter(
    ([count]) => count > 0,
  );
  const verdict = !ok ? 'Build failed' : tasks.every(isIdle) ? 'Nothing to do' : 'Build succeeded';
  const tally = counts.map((count) => count.join(' ')).join(', ') || 'no tasks';
  const failed = having(tasks, 'failed').map(
    (task) => `  failed: ${labelOf(task)}${onNode(task.node)}`,
  );
  return [`${verdict}: ${tally} (${duration(durationMs)}).`, ...failed];
}

function totals(
  tasks: readonly TaskResult[],
  keyOf: (task: TaskResult) => string,
  amountOf: (task: TaskResult) => number,
) {
  const sums = new Map<string, number>();
  for (const task of tasks) sums.set(keyOf(task), (sums.get(keyOf(task)) ?? 0) + amountOf(task));
  return [...sums].sort((a, b) => b[1] - a[1]);
}

function listed(title: string, names: readonly string[]): string[] {
  const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '';
  return names.length > 0 ? [`  ${title}: ${names.slice(0, MOST_NAMES).join(', ')}${more}`] : [];
}

/** The time saved: how long the restored and skipped tasks took when they last ran. */
export function timeSaved(tasks: readonly TaskResult[]): string | undefined {
  const saved = tasks.every(isIdle) ? 0 : tasks.reduce((sum, task) => sum + (task.savedMs ?? 0), 0);
  return saved >= LEAST_SAVED_MS ? `${duration(saved)} of task time` : undefined;
}

/**
 * Lists what ran, what was restored and the time saved. It is for terminals, where the live view
 * leaves no line for each task.
 */
export function recap({ result: { tasks } }: Finished): string[] {
  if (tasks.every(isIdle)) return [];
  const ran = totals(having(tasks, 'ran'), recipeOf, (task) => task.durationMs ?? 0);
  const nodes = totals(
    tasks.filter((task) => task.node),
    (task) => task.node ?? '',
    () => 1,
  );
  const saved = timeSaved(tasks);
  return [
    ...listed(
      'ran',
      ran.map(([recipe, time]) => `${recipe} (${duration(time)})`),
    ),
    ...listed('restored', [...new Set(having(tasks, 'restored').map(recipeOf))]),
    ...listed(
      'nodes',
      nodes.map(([node, count]) => `${node} (${counted(count, 'task')})`),
    ),
    ...(saved ? [`  saved: ${saved}`] : []),
  ];
}
