import type { RecipeStatus, ReportTask } from './data.js';

/** A recipe has the first of these that any of its tasks has. */
const PRECEDENCE: readonly RecipeStatus[] = [
  'failed',
  'stopped',
  'unfinished',
  'ran',
  'restored',
  'current',
];

export function recipeStatus(tasks: readonly ReportTask[]): RecipeStatus {
  const statuses = tasks.map(({ status, unreached }) => (unreached ? 'unfinished' : status));
  return PRECEDENCE.find((status) => statuses.includes(status)) ?? 'skipped';
}
