import type { Position } from '../common/diagnostic.js';

export type Operator = '=' | '?=' | '??=' | ':=' | '+=' | '=+' | '.=' | '=.';

export interface Assignment {
  readonly kind: 'assign';
  readonly name: string;
  readonly flag: string | undefined;
  readonly operator: Operator;
  readonly value: string;
  readonly exported: boolean;
}

/** `name() { … }` or `python name() { … }`. An anonymous Python function has no name. */
export interface FunctionDefinition {
  readonly kind: 'function';
  readonly name: string | undefined;
  readonly python: boolean;
  readonly fakeroot: boolean;
  /** The lines between the braces, each with its line end. */
  readonly body: string;
  readonly lastLine: number;
}

/** A top-level Python `def`. */
export interface PythonDefinition {
  readonly kind: 'def';
  readonly name: string;
  readonly source: string;
}

export interface AddTask {
  readonly kind: 'addtask';
  readonly tasks: readonly string[];
  readonly before: readonly string[];
  readonly after: readonly string[];
}

export const DIRECTIVES = [
  'include',
  'include_all',
  'require',
  'inherit',
  'inherit_defer',
  'deltask',
  'addhandler',
  'EXPORT_FUNCTIONS',
  'addpylib',
  'addfragments',
] as const;

/** A keyword and the unexpanded rest of its line. */
export interface Directive {
  readonly kind: (typeof DIRECTIVES)[number];
  readonly argument: string;
}

export type StatementBody =
  | Assignment
  | FunctionDefinition
  | PythonDefinition
  | AddTask
  | Directive
  | { readonly kind: 'export'; readonly name: string }
  | { readonly kind: 'unset'; readonly name: string; readonly flag: string | undefined };

export type Statement = StatementBody & { readonly position: Position & { readonly line: number } };
