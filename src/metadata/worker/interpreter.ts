import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import { releaseHas } from '../../common/release.js';
import { applyAssignment } from '../../datastore/assignment.js';
import type { Datastore } from '../../datastore/datastore.js';
import { addTask, deleteTask } from '../../datastore/tasks.js';
import { wrongDialect } from '../../syntax/dialect.js';
import type { AddTask, Assignment, Statement } from '../../syntax/statements.js';
import { addFragments } from './fragments.js';
import { defineFunction, definePython, exportFunctions } from './functions.js';
import { addHandlers } from './handlers.js';
import type { ActiveReading } from './context.js';

const NOT_IN_CONFIGURATION = new Set<Statement['kind']>([
  'function',
  'def',
  'inherit',
  'inherit_defer',
  'addtask',
  'deltask',
  'addhandler',
  'EXPORT_FUNCTIONS',
]);

/** Whether the statement may run Python as it is read, and so look at the recipe's sources. */
function expandsAtOnce(statement: Statement): boolean {
  if (statement.kind === 'assign')
    return statement.operator === ':=' && statement.value.includes('${');
  return (
    'argument' in statement &&
    statement.kind !== 'inherit_defer' &&
    statement.argument.includes('${')
  );
}

/** Carries out one statement. */
export function execute(statement: Statement, store: Datastore, reading: ActiveReading): void {
  const { position } = statement;
  if (expandsAtOnce(statement)) reading.view?.showFolders(store);
  if (statement.kind === 'assign') {
    if (statement.flag !== undefined) checkFlagDialect(statement, store, reading);
    return applyAssignment(store, statement, position);
  }
  if (NOT_IN_CONFIGURATION.has(statement.kind) && position.file.endsWith('.conf')) {
    fail('not-in-configuration', 'a configuration file can hold only assignments and includes', {
      position: { ...position, column: 1 },
      remedy: statement.kind.startsWith('inherit')
        ? 'Write INHERIT += "class" instead.'
        : 'Put this in a class, and add that to INHERIT.',
    });
  }
  switch (statement.kind) {
    case 'function':
      return defineFunction(store, statement);
    case 'def':
      return definePython(store, statement);
    case 'export':
      return store.setFlag(statement.name, 'export', 1, { position, operation: 'exported' });
    case 'unset':
      return statement.flag === undefined
        ? store.delete(statement.name, { position })
        : store.deleteFlag(statement.name, statement.flag, { position });
    case 'include':
    case 'require':
      for (const name of words(store.expand(statement.argument)))
        reading.include(store, name, position, statement.kind === 'require');
      return;
    case 'include_all':
      for (const name of words(store.expand(statement.argument)))
        reading.includeAll(store, name, position);
      return;
    case 'inherit':
      return reading.inherit(store, statement.argument, position);
    case 'inherit_defer':
      return reading.defer(store, statement.argument, position);
    case 'addtask':
      return addTasks(store, statement);
    case 'deltask':
      return deleteTasks(store, statement.argument);
    case 'addhandler':
      return addHandlers(store, words(statement.argument), position);
    case 'EXPORT_FUNCTIONS':
      return exportFunctions(store, words(statement.argument), reading.className);
    case 'addpylib':
      return addLibrary(store, statement.argument, reading);
    case 'addfragments':
      return addFragments(store, words(statement.argument), reading, position);
  }
}

/**
 * BitBake 2 ignores a flag that is left on an old-style name, and working layers have such lines,
 * so it is a warning.
 */
function checkFlagDialect(
  { name, position }: Statement & Assignment,
  { family }: Datastore,
  reading: ActiveReading,
): void {
  if (!family.names.shape(name).foreign || family.acceptForeignNames) return;
  reading.context.warn(wrongDialect(name, position));
}

/** Where one task is expected, its name ends at the first character that a word cannot have. */
const firstName = (text: string): string | undefined => /^\w+/.exec(text)?.[0];

function addTasks(store: Datastore, { tasks, before, after }: AddTask): void {
  const written = tasks.join(' ');
  const first = firstName(written) ?? written;
  if (first !== written && !releaseHas(store.family.release, 'severalTasksInAddtask'))
    return addTask(store, first, [], []);
  for (const task of tasks) addTask(store, task, before, after);
}

function deleteTasks(store: Datastore, argument: string): void {
  const first = firstName(argument);
  if (first && !releaseHas(store.family.release, 'severalTasksInDeltask'))
    return deleteTask(store, first);
  for (const task of words(store.expand(argument))) deleteTask(store, task);
}

function addLibrary(store: Datastore, argument: string, reading: ActiveReading): void {
  const [, directory, namespace] = /^(.*?\S)\s+(\S+)$/.exec(argument) ?? [];
  if (!directory || !namespace)
    fail('syntax', 'addpylib takes a directory and a package name', {
      remedy: 'Write addpylib ${LAYERDIR}/lib NAME.',
    });
  const item = {
    directory: path.resolve(reading.context.directory, store.expand(directory)),
    namespace,
    globalModules: words(store.text('BB_GLOBAL_PYMODULES')),
  };
  store.scope = { item, previous: store.scope };
}
