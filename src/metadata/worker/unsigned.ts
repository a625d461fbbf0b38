import type { Datastore } from '../../datastore/datastore.js';

// Parts of a variable that a task can see, but BitBake's signatures leave out.

/** BitBake signs an unset variable like an empty one. `signed` is the text that it signs. */
export function emptiness(store: Datastore, name: string, signed: string): string {
  if (signed !== '' && !signed.startsWith('\n')) return '';
  const [variable = '', flag] = name.endsWith(']') ? name.slice(0, -1).split('[') : [name];
  const isEmpty = flag
    ? store.getFlag(variable, flag, false) === ''
    : !store.flags(name).has('vardepvalue') && store.get(name, false) === '';
  return isEmpty ? `${name} is empty\n` : '';
}

const hasTaskOverride = (overrides: readonly string[]): boolean =>
  overrides.some((override) => override.startsWith('task-'));

/**
 * What is written under a `task-` override. It is left unexpanded, since layers use these overrides
 * to keep values such as the number of jobs out of signatures.
 */
export function taskOverridesOf(store: Datastore, name: string): string {
  const entry = store.table.find(name);
  if (!entry || entry.edits.length + entry.variants.length === 0) return '';
  const edits = entry.edits
    .filter(({ conditions }) => hasTaskOverride(conditions))
    .map(({ kind, conditions, text }) => [kind, conditions, text]);
  const variants = entry.variants
    .filter(({ overrides }) => hasTaskOverride(overrides))
    .map((variant) => [variant.name, String(store.get(variant.name, false))]);
  return edits.length + variants.length > 0 ? JSON.stringify([name, edits, variants]) : '';
}
