import type { Diagnostic } from '../common/diagnostic.js';
import { namePattern } from '../common/glob.js';
import { words } from '../common/text.js';
import { counted } from '../common/wording.js';
import type { Settings } from '../metadata/configuration.js';
import type { Outcome } from './outcome.js';
import type { TaskSet } from '../plan/prepare-tasks.js';
import type { Task } from '../plan/task.js';

const MOST_LISTED = 20;

/** With BB_SETSCENE_ENFORCE a build restores what it can and runs nothing. */
export const enforcesSetscene = (settings: Settings): boolean =>
  settings.BB_SETSCENE_ENFORCE === '1';

/**
 * The error for tasks that would have to run under BB_SETSCENE_ENFORCE, apart from those in
 * BB_SETSCENE_ENFORCE_IGNORE_TASKS. Undefined if there are none.
 */
export function unrestoredTasks(
  { tasks, targets }: TaskSet,
  results: readonly Outcome[],
  settings: Settings,
): Diagnostic | undefined {
  const ignorePatterns = words(settings.BB_SETSCENE_ENFORCE_IGNORE_TASKS)
    .flatMap((pattern) =>
      pattern.startsWith('%:')
        ? targets.map(({ node }) => node.recipe.pn + pattern.slice(1))
        : pattern,
    )
    .map(namePattern);
  const isIgnored = ({ node, name }: Task): boolean =>
    ignorePatterns.some((pattern) => pattern.test(`${node.recipe.pn}:${name}`));
  const unexpected = tasks.filter((task, at) => {
    const { due, wouldBe } = results[at] ?? {};
    return (due === 'unreached' || wouldBe === 'ran') && !task.noexec && !isIgnored(task);
  });
  if (unexpected.length === 0) return undefined;
  // Restorable tasks are listed first, since their cache misses are why the others would run.
  const lines = [
    ...unexpected
      .filter((task) => task.restoredBy)
      .map(({ label, signature }) => `${label} could not be restored (hash ${signature.unihash})`),
    ...unexpected
      .filter((task) => !task.restoredBy)
      .map(({ label }) => `${label} would have to run`),
  ];
  const more = lines.length - MOST_LISTED;
  return {
    code: 'setscene-enforced',
    message: `BB_SETSCENE_ENFORCE is set, but ${counted(lines.length, 'task')} would run`,
    details: [...lines.slice(0, MOST_LISTED), ...(more > 0 ? [`and ${more} more`] : [])],
    remedy: 'Supply the missing sstate, or list the tasks in BB_SETSCENE_ENFORCE_IGNORE_TASKS.',
  };
}
