import { diagnosticOf, type Position } from '../../common/diagnostic.js';
import { fromWire, type WireError } from '../../bridge/errors.js';
import { datastoreOperations, type Operation } from '../../bridge/operations.js';
import type { LogLevel } from '../../common/messages.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Notice, TaskJob, TaskReport } from '../protocol.js';
import {
  checkCleanDirectory,
  type CleanDirectory,
  type Surroundings,
} from './clean-directories.js';
import type { ActiveReading, Context } from './context.js';
import { findDrifts } from './drift.js';
import { Reading } from './reading.js';
import { whyNotMounted } from './recipe-paths.js';
import type { State } from './state.js';
import { describeFunction, loadTask, parseForTask } from './task-loader.js';

export interface OperationsHost {
  readonly context: Context;
  readonly reports: Map<number, TaskReport>;
  state(): State;
  surroundings(store: Datastore): Surroundings;
  notify(notice: Notice): void;
}

/** The requests from Python that involve files, tasks or the user. */
export function metadataOperations({
  context,
  reports,
  state,
  surroundings,
  notify,
}: OperationsHost): Record<string, Operation> {
  const reading = (): ActiveReading =>
    context.readings.at(-1) ?? new Reading(context, { classes: 'recipe' });
  const report = (session: number): TaskReport =>
    reports.get(session) ?? (reports.set(session, { ended: false }).get(session) as TaskReport);
  const readInContainer = (file: string): Buffer | undefined => {
    const bytes = context.bridge.call<string | null>(undefined, 'read_file', () => [file]);
    return bytes === null ? undefined : Buffer.from(bytes, 'latin1');
  };
  return {
    ...datastoreOperations((message) => context.warn({ code: 'export', message })),
    log: (
      { session },
      level: LogLevel,
      message: string,
      logger: string,
      severity: number,
      once: boolean,
    ) => {
      const file =
        reports.has(session) || level === 'plain' ? undefined : context.readings.at(-1)?.recipe;
      notify({
        notice: 'log',
        session,
        level,
        logger,
        severity,
        once,
        diagnostic: { code: 'metadata', message, position: file ? { file } : undefined },
      });
    },
    progress: ({ session }, percent: number, rate: string | null) =>
      notify({ notice: 'progress', session, percent, rate }),
    startFetch: (connection, handle: number, action: string, urls: string[]) =>
      context.bridge.startWithNetwork(connection.store(handle), 'sources.fetch', [action, urls]),
    awaitFetch: (_, ticket: number) => context.bridge.networked.outcome(ticket),
    markDependency: (_, file: string) => context.readings.at(-1)?.dependOn(file),
    inherit: (connection, handle: number, classes: string, from: Position) => {
      reading().inherit(connection.store(handle), classes, from);
      return connection.catchUp(connection.store(handle).scope);
    },
    include: (connection, handle: number, name: string, beside: string | null) => {
      const store = connection.store(handle);
      return context.sources.preferring(readInContainer, () => {
        const file = reading().find(store, name, beside ?? undefined);
        if (file) reading().read(store, file);
        return file && connection.catchUp(store.scope);
      });
    },
    whyNotMounted: (_, files: string[]) => whyNotMounted(files) ?? null,
    filesRead: () => [...reading().files.keys()],
    function: (connection, handle: number, name: string) =>
      describeFunction(connection.store(handle), name),
    checkCleanDirectory: (connection, handle: number, name: string, found: CleanDirectory) => {
      const store = connection.store(handle);
      checkCleanDirectory(surroundings(store), store, name, found);
    },
    loadTask: (connection, job: TaskJob) => {
      const own = report(connection.session);
      const recipe = parseForTask(job, state().store(job.source.multiconfig), context);
      own.drifts = findDrifts(recipe, job, state().inputStore);
      // OpenEmbedded's tasks store their own results, unless this is set.
      if (job.unsound || own.drifts.length > 0) recipe.set('SSTATE_SKIP_CREATION', '1');
      return loadTask(job, recipe, context, connection);
    },
    logFile: ({ session }, file: string) => {
      report(session).logFile = file;
      notify({ notice: 'logFile', session, file });
    },
    endTask: ({ session }, failure: WireError | null) => {
      report(session).ended = true;
      if (failure)
        report(session).failure =
          failure.kind === 'skip'
            ? { code: 'skipped-recipe', message: failure.text }
            : diagnosticOf(fromWire(failure));
    },
  };
}
