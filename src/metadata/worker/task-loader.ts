import { fail } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import { DEFAULT_PATH } from '../../container/guest.js';
import type { Datastore } from '../../datastore/datastore.js';
import { exportedVariables, isFlagOn, isPython } from '../../datastore/shell.js';
import { withTaskOverride } from '../../datastore/tasks.js';
import { isEnabled } from '../../datastore/value.js';
import type { Connection } from '../../bridge/connection.js';
import type { TaskJob } from '../protocol.js';
import { recipeId } from '../recipe-details.js';
import type { Context } from './context.js';
import { assignmentsIn } from './details.js';
import { partsOf, placeOf } from './functions.js';
import { Reading } from './reading.js';
import { parseVariant } from './recipe.js';

const DEFAULT_UMASK = '022';
const IMAGE_ONLY = ['PATH', 'HOME', 'HOSTNAME'];

/** Prepares a task, and returns what bakebox/task.py needs to run it. */
export function loadTask(
  job: TaskJob,
  recipe: Datastore,
  context: Context,
  connection: Connection,
): unknown {
  const { task } = job;
  recipe.set('BB_TASKHASH', job.taskHash);
  recipe.set('BB_UNIHASH', job.unihash);
  const fakeroot = isEnabled(recipe.flagText(task, 'fakeroot'));
  const fakeEnv = assignmentsIn(recipe.text(fakeroot ? 'FAKEROOTENV' : 'FAKEROOTNOENV'));
  for (const [name, value] of Object.entries(fakeEnv)) recipe.set(name, value);
  for (const name of [...Object.keys(fakeEnv), ...words(recipe.flagText(task, 'exports'))])
    recipe.setFlag(name, 'export', '1');

  const store = withTaskOverride(recipe, task);
  store.set('BB_FILENAME', recipeId(job.source, job.source.variant));
  store.expandKeys();
  store.set('BB_RUNTASK', task);
  addImagePath(store, job.imageEnv['PATH']);
  const exported = exportedVariables(store, (message) => context.warn({ code: 'export', message }));
  const command = fakeroot ? recipe.text('FAKEROOTCMD') : undefined;
  return {
    task,
    recipe: store.get('BB_FILENAME', false),
    datastore: connection.share(store),
    before: words(store.text('BAKEBOX_BEFORE_TASK')),
    after: words(store.text('BAKEBOX_AFTER_TASK')),
    functions: [
      ...words(store.flagText(task, 'prefuncs')),
      task,
      ...words(store.flagText(task, 'postfuncs')),
    ],
    env: {
      ...Object.fromEntries(
        Object.entries(job.imageEnv).filter(([name]) => !IMAGE_ONLY.includes(name)),
      ),
      ...Object.fromEntries(exported),
    },
    directories: fakeroot ? words(recipe.text('FAKEROOTDIRS')) : [],
    logDirectory:
      store.text('T') ||
      fail('bad-value', 'T, the directory for logs and run scripts, is not set', {
        remedy: 'Set it in bitbake.conf.',
      }),
    logFormat: store.text('BB_LOGFMT') || 'log.{task}.{pid}',
    umask: umaskOf(store, task),
    nice: niceLevel(store),
    ionice: ioniceLevel(store),
    // pseudo keeps its database in memory until it is told to stop.
    stopFakeroot: command && /(^|\/)pseudo(\s|$)/.test(command) ? command : null,
    observed: store.handlers.some(
      ({ events }) => events.length === 0 || events.some((event) => event.startsWith('bb.build.')),
    ),
    quiet: task.endsWith('_setscene'),
    shell: {
      inTaskImage: job.shellInTaskImage,
      verbose: job.verbose || isEnabled(store.text('BB_VERBOSE_LOGS')),
    },
    definitions: connection.catchUp(store.scope),
  };
}

/** Parses the recipe as this task sees it. */
export function parseForTask(job: TaskJob, configuration: Datastore, context: Context): Datastore {
  const base = configuration.copy();
  const variables = { ...job.variables, BB_WORKERCONTEXT: '1', BB_CURRENTTASK: job.task.slice(3) };
  for (const [name, value] of Object.entries(variables)) base.set(name, value);
  base.set('BB_TASKDEPDATA', { object: 'taskdepdata', truthy: true });
  const reading = new Reading(context, { classes: 'recipe' });
  const recipe = reading.during(() => parseVariant(base, job.source, reading));
  for (const [file, hash] of Object.entries(job.signedFiles)) {
    if (context.sources.get(file).version.hash !== hash)
      fail('edited', 'the file changed after the build began', {
        position: { file },
        remedy: 'Run the build again.',
      });
  }
  return recipe;
}

/**
 * Folders that the image adds to the usual PATH go just ahead of the usual ones. A PATH without
 * those is left alone.
 */
function addImagePath(store: Datastore, imagePath = ''): void {
  const usual = DEFAULT_PATH.split(':');
  const extra = imagePath.split(':').filter((folder) => folder && !usual.includes(folder));
  const folders = extra.length > 0 ? (store.text('PATH')?.split(':') ?? []) : [];
  const at = folders.findIndex((folder) => usual.includes(folder));
  if (at >= 0) store.set('PATH', folders.toSpliced(at, 0, ...extra).join(':'));
}

function parsed(
  store: Datastore,
  name: string,
  text: string | undefined,
  pattern: RegExp,
  remedy: string,
): string[] | undefined {
  if (!text) return undefined;
  return (
    pattern.exec(text.trim())?.slice(1) ??
    fail('bad-value', `${name} is "${text}"`, {
      position: store.origin(name.replace(/\[.*/, '')),
      remedy,
    })
  );
}

function umaskOf(store: Datastore, task: string): number {
  const own = store.flagText(task, 'umask');
  const [digits = DEFAULT_UMASK] =
    parsed(
      store,
      own ? `${task}[umask]` : 'BB_DEFAULT_UMASK',
      own || store.text('BB_DEFAULT_UMASK'),
      /^(?:0o)?([0-7]{1,4})$/,
      'Give an octal mask, such as 022.',
    ) ?? [];
  return parseInt(digits, 8);
}

function niceLevel(store: Datastore): number | null {
  const name = store.text('BB_TASK_NICE_LEVEL') ? 'BB_TASK_NICE_LEVEL' : 'BB_NICE_LEVEL';
  const [level] =
    parsed(store, name, store.text(name), /^([+-]?\d+)$/, 'Give a number from -20 to 19.') ?? [];
  return level === undefined ? null : Number(level);
}

function ioniceLevel(store: Datastore): number[] | null {
  const name = 'BB_TASK_IONICE_LEVEL';
  return (
    parsed(
      store,
      name,
      store.text(name),
      /^([0-3])\.([0-7])$/,
      'Give CLASS.PRIORITY, such as 2.7.',
    )?.map(Number) ?? null
  );
}

/** What bakebox/functions.py needs to run one function. */
export function describeFunction(store: Datastore, name: string): unknown {
  const list = (flag: string): string[] => words(store.flagText(name, flag));
  const python = isPython(store, name);
  const body = store.get(name, false);
  const { file, line } = placeOf(store, name);
  return {
    python,
    // A shell function's text is fetched later, once its directories exist.
    body: python || !body ? body : true,
    file,
    line: line + 1,
    parts: python ? partsOf(store, name) : [],
    dirs: list('dirs'),
    cleandirs: list('cleandirs'),
    lockfiles: list('lockfiles'),
    progress: store.flagText(name, 'progress') ?? null,
    network: isFlagOn(store, name, 'network'),
    wrapper: store.getFlag(name, 'fakeroot', false) ? words(store.text('FAKEROOT')) : [],
    directory: store.text('T') ?? null,
    format: store.text('BB_RUNFMT') || 'run.{func}.{pid}',
    task: store.text('BB_RUNTASK') ?? null,
  };
}
