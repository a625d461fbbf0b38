import { fail } from '../../common/diagnostic.js';
import { releaseHas } from '../../common/release.js';
import type { Datastore } from '../../datastore/datastore.js';
import { isTruthy, type Code } from '../../datastore/value.js';
import type { FunctionDefinition, PythonDefinition, Statement } from '../../syntax/statements.js';

const ANONYMOUS = '__BBANONFUNCS';
/**
 * The first line of a body that EXPORT_FUNCTIONS made. It is part of signatures, so it is spelt as
 * BitBake's.
 */
const EXPORTED = '    # Export function set\n';

/**
 * A class's statements run again for every recipe. Reusing the Code object tells the bridge that
 * Python already has it.
 */
const codes = new WeakMap<Statement, Code>();

function codeOf(statement: Statement, make: () => Pick<Code, 'name' | 'source'>): Code {
  let code = codes.get(statement);
  if (!code)
    codes.set(
      statement,
      (code = { ...make(), file: statement.position.file, line: statement.position.line }),
    );
  return code;
}

/** A function whose body is only comments still has to compile. */
export function pythonSource(name: string, parameters: string, body: string): string {
  return `def ${name}(${parameters}):\n${body}${/^\s*[^\s#]/m.test(body) ? '' : '\n    pass'}\n`;
}

export function defineFunction(store: Datastore, statement: Statement & FunctionDefinition): void {
  const { name, position, body } = statement;
  if (name === undefined) {
    const code = codeOf(statement, () => {
      const unique = `__anon_${statement.lastLine}_${position.file.replace(/\W/g, '_')}`;
      return { name: unique, source: pythonSource(unique, 'd', body) };
    });
    store.assign(ANONYMOUS, [...store.list(ANONYMOUS), code.name]);
    return define(store, code.name, code.source, statement, position.line);
  }
  if (store.get(name, false)) {
    store.deleteFlag(name, 'python');
    store.deleteFlag(name, 'fakeroot');
  }
  if (statement.python) store.setFlag(name, 'python', '1');
  if (statement.fakeroot) store.setFlag(name, 'fakeroot', '1');
  define(store, name, body, statement, position.line);
}

export function definePython(store: Datastore, statement: Statement & PythonDefinition): void {
  const code = codeOf(statement, () => ({ name: statement.name, source: statement.source }));
  // A default argument such as `cache={}` must be fresh in each recipe, so a new object makes the
  // bridge define the function again.
  store.scope = {
    item: /^[^\n]*=\s*[\w.]*[[{(]/.test(code.source) ? { ...code } : code,
    previous: store.scope,
  };
  store.setFlag(statement.name, 'python', 1);
  define(store, statement.name, statement.source, statement, statement.position.line - 1);
}

function define(
  store: Datastore,
  name: string,
  text: string,
  { position }: Statement,
  line: number,
): void {
  store.assign(name, text, { position });
  store.setFlag(name, 'func', 1);
  store.setFlag(name, 'filename', position.file);
  store.setFlag(name, 'lineno', String(line));
}

/** Where a function's header is. */
export function placeOf(store: Datastore, name: string): Pick<Code, 'file' | 'line'> {
  return {
    file: store.flagText(name, 'filename') ?? '<metadata>',
    line: Number(store.flagText(name, 'lineno')) || 1,
  };
}

/**
 * For a function put together from overrides, appends and prepends: each part's text, and the place
 * of its header.
 */
export function partsOf(
  store: Datastore,
  name: string,
): (readonly [text: string, file: string, line: number])[] {
  const entry = store.table.find(name);
  if (!entry || entry.edits.length + entry.variants.length === 0) return [];
  return [entry, ...entry.variants.map((variant) => store.table.find(variant.name))]
    .flatMap((each) => (each ? [{ text: each.value, origin: each.origin }, ...each.edits] : []))
    .flatMap(({ text, origin }) =>
      typeof text === 'string' && origin?.line ? [[text, origin.file, origin.line] as const] : [],
    );
}

export function anonymousFunctions(store: Datastore): Code[] {
  return store
    .list(ANONYMOUS)
    .map((name) => ({ name, source: String(store.assigned(name)), ...placeOf(store, name) }));
}

/**
 * Makes each name call `CLASS_name`, unless something other than an earlier EXPORT_FUNCTIONS has
 * defined it.
 */
export function exportFunctions(
  store: Datastore,
  names: readonly string[],
  className: string | undefined,
): void {
  if (className === undefined)
    fail('syntax', 'EXPORT_FUNCTIONS works only in a class', {
      remedy: 'Define the functions directly.',
    });
  const { release } = store.family;
  const mark = releaseHas(release, 'exportedFunctionsMarked') ? EXPORTED : '';
  const passedOn = releaseHas(release, 'exportedFunctionsPassFlags')
    ? ['dirs', 'cleandirs', 'fakeroot']
    : ['dirs'];
  for (const name of names.map((given) => store.family.names.spell(given))) {
    const target = `${className}_${name}`;
    const existing = store.get(name, false);
    const wasExported = mark
      ? String(existing).includes(mark)
      : isTruthy(store.getFlag(name, 'export_func', false));
    if (existing && !wasExported) continue;
    for (const flag of ['func', 'python']) {
      const value = store.getFlag(target, flag, false);
      if (existing || isTruthy(value)) store.setFlag(name, flag, isTruthy(value) ? value : null);
    }
    for (const flag of passedOn) {
      const value = store.getFlag(name, flag, false);
      if (isTruthy(value)) store.setFlag(target, flag, value);
    }
    store.setFlag(name, 'filename', 'autogenerated');
    store.setFlag(name, 'lineno', 1);
    const python = isTruthy(store.getFlag(target, 'python', false));
    if (!python && className.includes('-')) {
      fail(
        'class-name',
        `a shell function cannot be named ${target}, so this class cannot export ${name}`,
        {
          remedy:
            'Rename the class with underscores for its hyphens, or define the function directly.',
        },
      );
    }
    store.assign(name, `${mark}    ${python ? `bb.build.exec_func('${target}', d)` : target}\n`);
    if (!mark) store.setFlag(name, 'export_func', '1');
  }
}
