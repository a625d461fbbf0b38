import { Datastore, type Family } from './datastore.js';
import type { Entry } from './table.js';
import type { Handler, Scope } from './value.js';

/** A datastore as plain data, to hand to another thread. */
export interface Snapshot {
  readonly entries: readonly (readonly [string, Entry])[];
  readonly scope: readonly Scope['item'][];
  readonly handlers: readonly Handler[];
  readonly filters: Datastore['filters'];
}

/** The items of a scope, oldest first, back to but without `since`. */
export function scopeItems(scope: Scope | undefined, since?: Scope): Scope['item'][] {
  const items = [];
  for (let link = scope; link && link !== since; link = link.previous) items.push(link.item);
  return items.reverse();
}

export function takeSnapshot(store: Datastore): Snapshot {
  const entries = [...store.table.names()].flatMap((name) => {
    const entry = store.table.find(name);
    return entry ? [[name, entry] as const] : [];
  });
  return {
    entries,
    scope: scopeItems(store.scope),
    handlers: store.handlers,
    filters: store.filters,
  };
}

/** A copy that, unlike `copy`, shows no later change to the original. */
export function detachedCopy(store: Datastore): Datastore {
  const snapshot = takeSnapshot(store);
  const entries = snapshot.entries.map(
    ([name, entry]) => [name, { ...entry, flags: entry.flags && new Map(entry.flags) }] as const,
  );
  return restoreSnapshot({ ...snapshot, entries }, store.family);
}

export function restoreSnapshot(snapshot: Snapshot, family: Family): Datastore {
  const store = new Datastore(family);
  for (const [name, entry] of snapshot.entries) {
    store.table.put(name, entry);
    if (['export', 'unexport'].some((flag) => entry.flags?.has(flag) || entry.weakFlags?.has(flag)))
      store.table.markExported(name);
  }
  for (const item of snapshot.scope) store.scope = { item, previous: store.scope };
  store.handlers = snapshot.handlers;
  store.filters = snapshot.filters;
  return store;
}
