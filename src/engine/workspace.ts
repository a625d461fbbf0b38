import fs from 'node:fs';
import path from 'node:path';
import { BakeboxError, diagnosticOf, fail } from '../common/diagnostic.js';
import { cacheDirectory, refuseProtectedDirectory, type Environment } from '../common/paths.js';
import type { Executor } from '../container/executor.js';
import type { LockFile } from '../container/lock-file.js';
import type { ExecutorChoice } from '../container/select.js';
import { Metadata } from '../metadata/metadata.js';
import { Aliases } from '../project/aliases.js';
import { findProject, stateDirectory, type Project } from '../project/project.js';
import { settleProject } from '../project/settle.js';
import { Recipes } from '../metadata/recipes.js';
import { Revisions } from '../metadata/revisions.js';
import type { Emit } from '../run/events.js';
import { lockBuildDirectory } from './build-lock.js';
import { Recorder } from '../report/recorder.js';
import { Runtime, type RuntimeCache } from './runtime.js';

const EXECUTORS: readonly string[] = ['auto', 'docker', 'sandbox', 'swarm'];
const USUAL_LOG_LEVEL = 20;

export interface WorkspaceOptions {
  readonly cwd: string;
  readonly env: Environment;
  readonly emit: Emit;
  /**
   * Stops tasks and removes containers. The operation under way then fails with the code
   * `interrupted`.
   */
  readonly signal?: AbortSignal;
  /** By default BAKEBOX_EXECUTOR, or else `auto`. */
  readonly executor?: string;
  /** Configuration files to read before and after bitbake.conf. */
  readonly before?: readonly string[];
  readonly after?: readonly string[];
  /** Keep each variable's history. */
  readonly history?: boolean;
  /** Wait for any other build in this directory, and keep others out. */
  readonly exclusive?: boolean;
  /**
   * `frozen` fails on anything that the lock file does not pin; `refresh` looks revisions up even
   * if it does.
   */
  readonly pins?: 'frozen' | 'refresh';
  readonly verbose?: boolean;
  /** The least severe of Python's log levels to pass on, overall and for particular loggers. */
  readonly logLevel?: number;
  readonly loggers?: Readonly<Record<string, number>>;
  /** The server's, which keeps workers and containers for its next command. */
  readonly runtimeCache?: RuntimeCache;
  /** In place of the project's own, for a build that must leave that alone. */
  readonly buildDirectory?: string;
  /** Has a say in every container that is started. */
  readonly wrapExecutor?: (executor: Executor) => Executor;
  /** For BB_CMDLINE. */
  readonly commandLine?: readonly string[];
}

/** A project with its configuration read, and the workers and containers that serve it. */
export interface Workspace {
  readonly options: WorkspaceOptions;
  readonly project: Project;
  readonly cacheDirectory: string;
  readonly lock: LockFile;
  readonly executor: Executor;
  readonly metadata: Metadata;
  readonly recipes: Recipes;
  readonly aliases: Aliases;
  readonly emit: Emit;
  /** How many errors have been reported so far. Any makes a build fail in the end. */
  errors(): number;
  /** The codes of the messages so far, but for those of tasks. */
  readonly remarks: ReadonlySet<string>;
  /** When it was opened, in milliseconds since 1970. */
  readonly openedAt: number;
}

export function lockFileOf(project: Project): string {
  return path.join(project.root, 'bakebox.lock');
}

export function executorName({ executor, env }: WorkspaceOptions): string {
  return executor ?? (env['BAKEBOX_EXECUTOR'] || 'auto');
}

function executorChoice(options: WorkspaceOptions): ExecutorChoice {
  const choice = executorName(options);
  // What a Swarm does not take runs in the same images here.
  if (choice === 'swarm') return 'docker';
  if (EXECUTORS.includes(choice)) return choice as ExecutorChoice;
  return fail('usage', `there is no executor named "${choice}"`, {
    remedy: `Choose one of ${EXECUTORS.join(', ')}.`,
  });
}

/**
 * Opens the project at or above `cwd` for the duration of `work`. Whatever happens, no container is
 * left unowned.
 */
export async function withWorkspace<T>(
  options: WorkspaceOptions,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const { env, signal, runtimeCache, loggers, logLevel = USUAL_LOG_LEVEL } = options;
  const aliases = new Aliases();
  const cleanUps: (() => Promise<void> | void)[] = [];
  const openedAt = Date.now();
  const remarks = new Set<string>();
  let errors = 0;
  let recorder: Recorder | undefined;
  const emit: Emit = (event) => {
    if (event.type === 'message' && event.level === 'error') errors += 1;
    if (event.type === 'message' && !('task' in event && event.task))
      remarks.add(event.diagnostic.code);
    const revealed = aliases.revealAll(event);
    recorder?.hear(revealed);
    options.emit(revealed);
  };
  try {
    const choice = executorChoice(options);
    const usual = await findProject(options.cwd, env, aliases);
    const found = options.buildDirectory
      ? { ...usual, buildDirectory: aliases.safe(options.buildDirectory) }
      : usual;
    refuseProtectedDirectory(found.buildDirectory, 'mount', 'the build directory');
    fs.mkdirSync(stateDirectory(found), { recursive: true });
    recorder = new Recorder(stateDirectory(found), options.emit);
    cleanUps.push(() => recorder?.close());
    fs.mkdirSync(cacheDirectory(env), { recursive: true });
    const cache = aliases.safe(cacheDirectory(env));
    const wanted = {
      choice,
      env,
      cacheDirectory: cache,
      buildDirectory: found.buildDirectory,
      builtInLayer: found.manifest?.builtInLayer,
      lockFile: aliases.reveal(lockFileOf(found)),
      frozen: options.pins === 'frozen',
      wrapExecutor: options.wrapExecutor,
    };
    const runtime = await (runtimeCache
      ? runtimeCache.lend(wanted, emit)
      : Runtime.open(wanted, emit));
    const { lock, executor, containers, threads } = runtime;
    let kept = false;
    cleanUps.push(() => (kept ? undefined : runtime.close()));
    const stopContainers = (): void => void executor.close().catch(() => undefined);
    signal?.addEventListener('abort', stopContainers);
    cleanUps.push(() => signal?.removeEventListener('abort', stopContainers));
    let excluding: Promise<void> | undefined;
    const exclude = (): Promise<void> =>
      (excluding ??= lockBuildDirectory(found, emit, signal).then(
        (release) => void cleanUps.unshift(release),
      ));
    if (options.exclusive) await exclude();
    const project = await settleProject(found, {
      ...options,
      aliases,
      containers,
      lock,
      emit,
      exclude,
    });
    const fromCwd = (files: readonly string[] = []): string[] =>
      files.map((file) =>
        fs.existsSync(path.resolve(options.cwd, file)) ? path.resolve(options.cwd, file) : file,
      );
    const request = {
      project,
      env: { ...env },
      cacheDirectory: cache,
      before: fromCwd(options.before),
      after: fromCwd(options.after),
      tracking: options.history ?? false,
      commandLine: options.commandLine ?? [],
    };
    const metadata = new Metadata({
      request,
      containers,
      emit,
      logLevel,
      loggers,
      threads,
      parseCaches: runtimeCache && runtime.parseCaches,
      revisions: new Revisions(lock, options.pins === 'refresh'),
    });
    cleanUps.push(
      () => metadata.hashServer.close(),
      () => metadata.prService.close(),
      () => metadata.workers.close(),
    );
    if (runtimeCache)
      cleanUps.push(async () => void (kept = await runtimeCache.takeBack(runtime, metadata)));
    const interrupt = (): void => void metadata.workers.close().catch(() => undefined);
    signal?.addEventListener('abort', interrupt);
    cleanUps.push(() => signal?.removeEventListener('abort', interrupt));
    signal?.throwIfAborted();
    await metadata.configure();
    runtimeCache?.watch(metadata.setup, project.files);
    return await work({
      options,
      project,
      cacheDirectory: cache,
      lock,
      executor,
      metadata,
      recipes: new Recipes(metadata),
      aliases,
      emit,
      errors: () => errors,
      remarks,
      openedAt,
    });
  } catch (error) {
    throw new BakeboxError(
      signal?.aborted
        ? { code: 'interrupted', message: 'interrupted' }
        : aliases.revealAll(diagnosticOf(error)),
    );
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}
