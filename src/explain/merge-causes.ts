import type { Cause } from '../run/cause.js';

/**
 * These causes say only that a task's result is missing. A later task that needs the result may
 * have a more useful cause.
 */
export const ABSENCES: readonly Cause['kind'][] = ['new', 'build-directory', 'stamp', 'elsewhere'];

/** A change to the configuration can give a task thousands. The nearest are kept. */
export const MOST_CAUSES = 25;

const identities = new WeakMap<Cause, string>();

/** The same edit is found in every task that it affects, and counts once. */
function identityOf(cause: Cause): string {
  let identity = identities.get(cause);
  if (identity === undefined) {
    const shared =
      ['variable', 'function', 'image', 'build-directory', 'new', 'epoch'].includes(cause.kind) ||
      'path' in cause;
    identities.set(cause, (identity = JSON.stringify(shared ? { ...cause, task: '' } : cause)));
  }
  return identity;
}

/** If any cause is left out, here or from one of the lists, the last is of the kind `more`. */
export function mergeCauses(lists: readonly (readonly Cause[])[], most = MOST_CAUSES): Cause[] {
  const merged = new Map<string, Cause>();
  let isCut = false;
  for (const cause of lists.flat()) {
    if (merged.size > most) break;
    if (cause.kind === 'more') isCut = true;
    else if (!merged.has(identityOf(cause))) merged.set(identityOf(cause), cause);
  }
  const causes = [...merged.values()];
  if (!isCut && causes.length <= most) return causes;
  const kept = causes.slice(0, most - 1);
  return [...kept, { kind: 'more', task: kept.at(-1)?.task ?? '' }];
}
