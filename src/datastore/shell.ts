import { diagnosticOf } from '../common/diagnostic.js';
import { byText, words } from '../common/text.js';
import { releaseHas, type Release } from '../common/release.js';
import { shellCommands } from '../syntax/shell/commands.js';
import type { Datastore } from './datastore.js';
import { ExpansionError } from './expansion.js';
import { isEnabled, isTruthy } from './value.js';

const SHELL_NAME = /^[A-Za-z_]\w*$/;

export const isFunction = (store: Datastore, name: string): boolean =>
  isTruthy(store.getFlag(name, 'func', false));
export const isPython = (store: Datastore, name: string): boolean =>
  isTruthy(store.getFlag(name, 'python', false));

/** Whether [export], [unexport] or [network] is on. */
export function isFlagOn(store: Datastore, name: string, flag: string): boolean {
  return releaseHas(store.family.release, 'booleanFlags')
    ? isEnabled(store.getFlag(name, flag))
    : isTruthy(store.getFlag(name, flag, false));
}

export const isUnexported = (store: Datastore, name: string): boolean =>
  isFlagOn(store, name, 'unexport');

export function exportedNames(store: Datastore): string[] {
  return [...store.table.names('exported')]
    .filter((name) => isFlagOn(store, name, 'export') && !isUnexported(store, name))
    .sort(byText);
}

/**
 * The exported variables that have a value. As in BitBake, one that cannot be expanded is left out
 * with a warning.
 */
export function exportedVariables(
  store: Datastore,
  warn: (message: string) => void,
): Map<string, string> {
  const variables = new Map<string, string>();
  for (const name of exportedNames(store)) {
    try {
      const value = name.startsWith('__') || isFunction(store, name) ? undefined : store.text(name);
      if (value !== undefined) variables.set(name, value);
    } catch (error) {
      if (!(error instanceof ExpansionError)) throw error;
      warn(`${name} is not exported: ${diagnosticOf(error).message}`);
    }
  }
  return variables;
}

/**
 * `NAME="value"` as BitBake prints it. Backslashes are left for the shell to read and a line end
 * becomes a space, which recipes rely on.
 */
export function assignmentLine(
  name: string,
  value: string,
  exported: boolean,
  release: Release,
): string {
  const special = releaseHas(release, 'backquotesEscaped') ? /["`$]/g : /["$]/g;
  return `${exported ? 'export ' : ''}${name}="${value.replace(special, '\\$&').replaceAll('\n', ' \\\n')}"`;
}

/**
 * The same for a script, where a backslash in the value must not cancel the escape or the closing
 * quote after it.
 */
function exportLine(name: string, value: string, release: Release): string {
  const runs = releaseHas(release, 'backquotesEscaped') ? /\\+(?=["`$\n]|$)/g : /\\+(?=["$\n]|$)/g;
  const guarded = value.replace(runs, (run) => (run.length % 2 === 1 ? `${run}\\` : run));
  return assignmentLine(name, guarded, true, release);
}

export function functionText(store: Datastore, name: string, body: string): string {
  const origin = `# line: ${store.flagText(name, 'lineno') ?? 'None'}, file: ${store.flagText(name, 'filename') ?? 'None'}`;
  const hasCommand = /^\s*[^\s#]/m.test(body);
  return `${origin}\n${name}() {\n${body.replace(/\n+$/, '')}\n${hasCommand ? '' : ':\n'}}\n`;
}

/**
 * Shell text that exports the variables and defines the function `name` with all the shell
 * functions it calls. The order and the blank lines are BitBake's, since OpenEmbedded's useradd
 * class puts this text in an output.
 */
export function shellDefinitions(
  store: Datastore,
  name: string,
  warn: (message: string) => void,
): string {
  const values = exportedVariables(store, warn);
  const variables = [...store.table.names('exported')]
    .filter((variable) => SHELL_NAME.test(variable))
    .sort(byText);
  const lines = variables.flatMap((variable) => {
    if (isUnexported(store, variable)) return `unset ${variable}`;
    const value = values.get(variable);
    return value === undefined ? [] : exportLine(variable, value, store.family.release);
  });
  const functions = [...calledFunctions(store, name)].map(([func, body]) =>
    functionText(store, func, body),
  );
  return [...lines, '', ...functions, ''].join('\n');
}

/**
 * The bodies of a shell function, then of those that it calls, then of those that they call, each
 * group by name.
 */
function calledFunctions(store: Datastore, name: string): Map<string, string> {
  const bodies = new Map<string, string>();
  const isNew = (callee: string): boolean =>
    !bodies.has(callee) &&
    !/[-.{}+]/.test(callee) &&
    isFunction(store, callee) &&
    !isPython(store, callee);
  for (let group = [name]; group.length > 0;) {
    const callees = group.flatMap((func) => {
      const body = store.text(func) ?? '';
      bodies.set(func, body);
      return [...shellCommands(body), ...words(store.flagText(func, 'vardeps'))];
    });
    group = [...new Set(callees)].filter(isNew).sort(byText);
  }
  return bodies;
}
