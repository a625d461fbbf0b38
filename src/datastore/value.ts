import type { Position } from '../common/diagnostic.js';

/** A Python object with no counterpart here. The bridge knows how to bring it back. */
export interface PythonObject {
  readonly object: string;
  readonly truthy: boolean;
  readonly pickle?: string;
}

/** A set of plain variables that Python sees as a datastore of its own, such as BB_ORIGENV. */
export interface VariableSet {
  readonly variables: Readonly<Record<string, string>>;
}

/**
 * Metadata assigns text; Python may store anything. `null` is Python's None, and also means "not
 * set".
 */
export type Value =
  string | number | boolean | null | readonly string[] | PythonObject | VariableSet;

export function isList(value: Value): value is readonly string[] {
  return Array.isArray(value);
}

/** Python's idea of truth. */
export function isTruthy(value: Value): boolean {
  if (value === null || typeof value !== 'object') return Boolean(value);
  return isList(value) ? value.length > 0 : !('truthy' in value) || value.truthy;
}

/** Whether BitBake treats the value as true. */
export function isEnabled(value: Value | undefined): boolean {
  return typeof value === 'string' ? /^(1|y|yes|true)$/i.test(value) : isTruthy(value ?? null);
}

/** Python source from the metadata, with the place of its first line. */
export interface Code {
  readonly name: string;
  readonly source: string;
  readonly file: string;
  readonly line: number;
}

/** A package loaded by `addpylib`. */
export interface Library {
  readonly directory: string;
  readonly namespace: string;
  readonly globalModules: readonly string[];
}

/** What Python code may call: the `def` functions and libraries read so far, newest first. */
export interface Scope {
  readonly item: Code | Library;
  readonly previous: Scope | undefined;
}

export interface Handler {
  readonly code: Code;
  /** Full class names, such as `bb.event.ConfigParsed`. Empty for every event. */
  readonly events: readonly string[];
}

/** One step in a variable's history. */
export interface Change {
  readonly operation: string;
  readonly flag?: string;
  readonly value: Value;
  readonly position: Position | undefined;
}
