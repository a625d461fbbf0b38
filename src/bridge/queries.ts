import { releaseHas } from '../common/release.js';
import type { Datastore } from '../datastore/datastore.js';
import type { Value } from '../datastore/value.js';

/**
 * A read that depends on nothing but the datastore: its verb, a name, and the verb's own argument.
 */
export type Query = readonly [verb: string, name: string, argument?: unknown];

export type Answer = Value | readonly (readonly [flag: string, value: Value])[];

type Ask = (store: Datastore, name: string, argument: unknown) => Answer;

const QUERIES = new Map<string, Ask>([
  ['get', (store, name) => store.get(name)],
  ['raw', (store, name) => store.get(name, false)],
  ['strong', (store, name, expand) => store.get(name, Boolean(expand), false)],
  ['assigned', (store, name) => store.assigned(name)],
  ['flag', (store, name, flag) => store.getFlag(name, String(flag))],
  ['rawFlag', (store, name, flag) => store.getFlag(name, String(flag), false)],
  ['strongFlag', (store, name, flag) => store.getFlag(name, String(flag), false, false)],
  [
    'expand',
    (store, text, owner) => store.expand(text, typeof owner === 'string' ? owner : undefined),
  ],
  ['inherits', (store, name) => inheritsClass(store, name)],
  ['hasOverrides', (store, name) => store.hasOverrides(name)],
  ['flags', allFlags],
]);

function allFlags(store: Datastore, name: string): Answer {
  if (store.table.find(name)?.hostFlags.length) store.family.hostReads.count += 1;
  return [...store.flags(name)];
}

export function inheritsClass(store: Datastore, name: string): boolean {
  const folder = releaseHas(store.family.release, 'classFolders') ? '' : 'classes';
  const ending = `${folder}/${name}.bbclass`;
  return store.list('__inherit_cache').some((file) => file.endsWith(ending));
}

export function isQuery(verb: string): boolean {
  return QUERIES.has(verb);
}

export function ask(store: Datastore, [verb, name, argument]: Query): Answer {
  return QUERIES.get(verb)?.(store, name, argument) ?? null;
}
