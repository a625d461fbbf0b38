import { fail, type Position } from '../common/diagnostic.js';
import { Datastore, type Cause, type Family } from '../datastore/datastore.js';
import {
  assignmentLine,
  exportedVariables,
  functionText,
  isFunction,
  isPython,
  shellDefinitions,
} from '../datastore/shell.js';
import { blankEntry } from '../datastore/table.js';
import { addTask, deleteTask } from '../datastore/tasks.js';
import type { Value } from '../datastore/value.js';
import { shellCommands } from '../syntax/shell/commands.js';
import type { Connection } from './connection.js';

/**
 * A request from Python. Arguments arrive as JSON, in the order that the Python side sends them.
 */
export type Operation = (connection: Connection, ...args: never[]) => unknown;

type Write = (store: Datastore, cause: Cause, ...args: never[]) => void;

const WRITES = new Map<string, Write>(
  Object.entries({
    set: (store, cause, name: string, value: Value) => store.set(name, value, cause),
    assign: (store, cause, name: string, value: Value) => store.assign(name, value, cause),
    append: (store, cause, name: string, text: Value) => store.extend(name, 'append', text, cause),
    prepend: (store, cause, name: string, text: Value) =>
      store.extend(name, 'prepend', text, cause),
    delete: (store, cause, name: string) => store.delete(name, cause),
    rename: (store, cause, from: string, to: string) => store.rename(from, to, cause),
    setFlag: (store, cause, name: string, flag: string, value: Value) =>
      store.setFlag(name, flag, value, cause),
    appendFlag: (store, cause, name: string, flag: string, text: string) =>
      extendFlag(store, name, flag, (old) => old + text, {
        ...cause,
        operation: 'append',
        written: text,
      }),
    prependFlag: (store, cause, name: string, flag: string, text: string) =>
      extendFlag(store, name, flag, (old) => text + old, {
        ...cause,
        operation: 'prepend',
        written: text,
      }),
    deleteFlag: (store, cause, name: string, flag: string) => store.deleteFlag(name, flag, cause),
    deleteFlags: (store, _, name: string) => store.deleteFlags(name),
    setFilter: (store, _, name: string, expression: string | null) =>
      store.setFilter(name, expression),
    fill: (store, _, variables: Record<string, string>) => {
      for (const [name, value] of Object.entries(variables))
        store.table.put(name, { ...blankEntry(), value });
    },
    expandKeys: (store) => store.expandKeys(),
    addTask: (store, _, task: string, before: string[], after: string[]) =>
      addTask(store, task, before, after),
    deleteTask: (store, _, task: string) => deleteTask(store, task),
  } satisfies Record<string, Write>),
);

function extendFlag(
  store: Datastore,
  name: string,
  flag: string,
  extend: (old: string) => string,
  cause: Cause,
): void {
  const old = store.family.hostReads.watch(() => store.getFlag(name, flag, false));
  const fromHost = cause.fromHost || old.fromHost;
  store.setFlag(name, flag, extend(String(old.value ?? '')), { ...cause, fromHost });
}

/**
 * A queued change: its verb, the datastore's handle, the caller's place if history is kept, and the
 * arguments.
 */
export function applyWrite(
  connection: Connection,
  family: Family,
  [verb, handle, place, ...args]: unknown[],
): void {
  if (verb === 'release') return connection.release(handle as number);
  connection.changed();
  if (verb === 'new') return connection.adopt(handle as number, new Datastore(family));
  if (verb === 'copy') return connection.adopt(handle as number, connection.store(args[0]).copy());
  const write =
    WRITES.get(verb as string) ??
    fail('protocol', `Python sent the unknown change ${String(verb)}`);
  // Once a function has read something from the host, all that it writes may be made of that.
  const fromHost = family.hostReads.count !== connection.trail.hostReadsAtStart;
  const position = (place ?? undefined) as Position | undefined;
  write(connection.store(handle), { position, fromHost }, ...(args as never[]));
}

/** The rest of the `d` API, beyond the queries. */
export function datastoreOperations(warn: (message: string) => void): Record<string, Operation> {
  return {
    flush: () => null,
    nextFunction: (connection, handle: number) => {
      connection.trail.hostReadsAtStart = connection.store(handle).family.hostReads.count;
      return null;
    },
    fork: (connection) => connection.prepareFork(),
    usage: (connection, handle: number, text: string, owner: string | null) => {
      const usage = { references: new Set<string>(), expressions: new Set<string>() };
      return [
        connection.store(handle).expand(text, owner ?? undefined, usage),
        [...usage.references],
        [...usage.expressions],
      ];
    },
    shellCommands: (_, text: string) => [...shellCommands(text)],
    keys: (connection, handle: number) => connection.store(handle).keys(),
    ownKeys: (connection, handle: number) => connection.store(handle).table.ownNames(),
    history: (connection, handle: number, name: string) =>
      connection.store(handle).table.find(name)?.history ?? [],
    exports: (connection, handle: number) => [...exportedVariables(connection.store(handle), warn)],
    shellDefinitions: (connection, handle: number, name: string) =>
      shellDefinitions(connection.store(handle), name, warn),
    shellText: (connection, handle: number, name: string, exported: boolean) => {
      const store = connection.store(handle);
      const value = isPython(store, name) ? undefined : store.text(name);
      if (value === undefined) return '';
      return isFunction(store, name)
        ? functionText(store, name, value)
        : `${assignmentLine(name, value, exported, store.family.release)}\n`;
    },
    handlers: (connection, handle: number, event: string) =>
      connection
        .store(handle)
        .handlers.filter(({ events }) => events.length === 0 || events.includes(event))
        .map(({ code }) => connection.reference(code)),
  };
}
