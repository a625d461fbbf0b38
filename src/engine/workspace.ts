import fs from 'node:fs';
import path from 'node:path';
import { BakeboxError, diagnosticOf, fail } from '../common/diagnostic.js';
import { cacheDirectory, refuseProtectedDirectory, type Environment } from '../common/paths.js';
import type { Executor } from '../container/executor.js';
import type { LockFile } from '../container/lock-file.js';
import type { ExecutorChoice } from '../container/select.js';
import { withCleanUps, type CleanUps } from '../common/clean-ups.js';
import type { Containers } from '../bridge/containers.js';
import { chooseBuildModel } from '../metadata/build-model/choose.js';
import type { ConfigurationRequest } from '../metadata/configuration.js';
import { openMetadata, type MetadataParts } from '../metadata/open.js';
import { Aliases } from '../project/aliases.js';
import { findProject, stateDirectory, type Project } from '../project/project.js';
import { settleProject } from '../project/settle.js';
import { Revisions } from '../metadata/revisions.js';
import type { Emit } from '../run/events.js';
import { lockBuildDirectory } from './build-lock.js';
import { Messages, type StartRecording } from './messages.js';
import { Runtime, type RuntimeCache, type RuntimeOptions } from './runtime.js';
import type { LogLevels } from '../metadata/sessions.js';
import { derivedCachesSetting, executorSetting, type ProjectLocation } from '../common/settings.js';

const EXECUTORS: readonly string[] = ['auto', 'docker', 'sandbox', 'swarm'];
const USUAL_LOG_LEVEL = 20;

export interface WorkspaceOptions extends ProjectLocation {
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
  /** Keeps workers and containers for the next command. The server and `build --watch` pass one. */
  readonly runtimeCache?: RuntimeCache;
  /** Replaces the project's build directory, for a build that must not touch it. */
  readonly buildDirectory?: string;
  /** Wraps the executor, to change every container that is started. */
  readonly wrapExecutor?: (executor: Executor) => Executor;
  /** Ignore any team cache that the environment or the configuration names. */
  readonly withoutTeamCache?: boolean;
  /** For BB_CMDLINE. */
  readonly commandLine?: readonly string[];
  /**
   * Makes the listener that keeps the record of a build, for `bakebox report` and `bakebox log`.
   */
  readonly record?: StartRecording;
}

/** A project with its configuration read, and the workers and containers that serve it. */
export interface Workspace extends Omit<MetadataParts, 'workers' | 'configure'> {
  readonly options: WorkspaceOptions;
  readonly project: Project;
  readonly cacheDirectory: string;
  readonly lock: LockFile;
  readonly executor: Executor;
  readonly containers: Containers;
  readonly revisions: Revisions;
  readonly levels: LogLevels;
  readonly aliases: Aliases;
  readonly emit: Emit;
  /** How many errors have been reported so far. Any makes a build fail in the end. */
  errors(): number;
  /** The codes of the messages so far, except those from tasks. */
  readonly messageCodes: ReadonlySet<string>;
  /** When it was opened, in milliseconds since 1970. */
  readonly openedAt: number;
}

export function lockFileOf(project: Project): string {
  return path.join(project.root, 'bakebox.lock');
}

function executorChoice(options: WorkspaceOptions): ExecutorChoice {
  const choice = executorSetting(options);
  // Tasks that are not sent to the Swarm run in Docker here, in the same images.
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
  const aliases = new Aliases();
  try {
    return await withCleanUps(async (cleanUps) =>
      work(await openWorkspace(options, aliases, cleanUps)),
    );
  } catch (error) {
    const interrupted = { code: 'interrupted', message: 'interrupted' };
    throw new BakeboxError(
      options.signal?.aborted ? interrupted : aliases.revealAll(diagnosticOf(error)),
    );
  }
}

async function openWorkspace(
  options: WorkspaceOptions,
  aliases: Aliases,
  cleanUps: CleanUps,
): Promise<Workspace> {
  const { env, signal, loggers, logLevel = USUAL_LOG_LEVEL } = options;
  const runtimeCache = derivedCachesSetting(env) ? options.runtimeCache : undefined;
  const openedAt = Date.now();
  const choice = executorChoice(options);
  const found = await locateProject(options, aliases);
  const messages = new Messages(options.emit, aliases);
  const { emit } = messages;
  // Added first, so that the lock is released after everything else.
  const exclude = buildDirectoryExclusion(found, emit, signal, cleanUps);
  if (options.record)
    messages.record(options.record(stateDirectory(found), options.emit), cleanUps);
  const cache = prepareCacheDirectory(env, aliases);

  const wanted = runtimeOptions(options, found, { choice, cache, aliases });
  const runtime = await (runtimeCache
    ? runtimeCache.lend(wanted, emit)
    : Runtime.open(wanted, emit));
  const { lock, executor, containers } = runtime;
  cleanUps.add(() => (runtimeCache?.holds(runtime) ? undefined : runtime.close()));
  cleanUps.onAbort(signal, () => executor.close());
  if (options.exclusive) await exclude();
  const project = await settleProject(found, {
    env,
    signal,
    pins: options.pins,
    commandLine: options.commandLine,
    aliases,
    containers,
    lock,
    emit,
    exclude,
  });

  const request = configurationRequest(options, project, cache);
  const revisions = new Revisions(lock, options.pins === 'refresh');
  const levels = { logLevel, loggers };
  const kept = runtimeCache && runtime;
  const { workers, configure, ...parts } = openMetadata(
    { request, containers, revisions, levels, kept, emit },
    cleanUps,
  );
  cleanUps.add(() => runtimeCache?.takeBack(runtime, workers));
  cleanUps.onAbort(signal, () => workers.close());
  signal?.throwIfAborted();
  await configure();
  runtimeCache?.watch(parts.metadata.setup, project.files, openedAt);

  const { errors, messageCodes } = messages;
  return {
    ...parts,
    options,
    project,
    cacheDirectory: cache,
    lock,
    executor,
    containers,
    revisions,
    levels,
    aliases,
    emit,
    errors,
    messageCodes,
    openedAt,
  };
}

/** Finds the project, and makes the folder for Bakebox's own files in its build directory. */
async function locateProject(options: WorkspaceOptions, aliases: Aliases): Promise<Project> {
  const usual = await findProject(options, aliases);
  const found = options.buildDirectory
    ? { ...usual, buildDirectory: aliases.safe(options.buildDirectory) }
    : usual;
  refuseProtectedDirectory(found.buildDirectory, 'mount', 'the build directory');
  fs.mkdirSync(stateDirectory(found), { recursive: true });
  return found;
}

/** Returns a function that locks the build directory until the workspace closes. */
function buildDirectoryExclusion(
  project: Project,
  emit: Emit,
  signal: AbortSignal | undefined,
  cleanUps: CleanUps,
): () => Promise<void> {
  let locking: Promise<void> | undefined;
  let release: (() => Promise<void>) | undefined;
  cleanUps.add(() => release?.());
  const lock = async (): Promise<void> => {
    release = await lockBuildDirectory(project, emit, signal);
  };
  return () => (locking ??= lock());
}

function prepareCacheDirectory(env: Environment, aliases: Aliases): string {
  fs.mkdirSync(cacheDirectory(env), { recursive: true });
  return aliases.safe(cacheDirectory(env));
}

function runtimeOptions(
  { env, pins, wrapExecutor, project: namedProject }: WorkspaceOptions,
  project: Project,
  { choice, cache, aliases }: { choice: ExecutorChoice; cache: string; aliases: Aliases },
): RuntimeOptions {
  return {
    choice,
    env,
    namedProject,
    cacheDirectory: cache,
    buildDirectory: project.buildDirectory,
    builtInLayer: project.manifest?.builtInLayer,
    names: chooseBuildModel({ project, cacheDirectory: cache }).containers.names(),
    lockFile: aliases.reveal(lockFileOf(project)),
    frozen: pins === 'frozen',
    wrapExecutor,
  };
}

function configurationRequest(
  options: WorkspaceOptions,
  project: Project,
  cache: string,
): ConfigurationRequest {
  // A file that is not in the current directory is looked for along BBPATH later.
  const fromCwd = (file: string): string => {
    const here = path.resolve(options.cwd, file);
    return fs.existsSync(here) ? here : file;
  };
  return {
    project,
    env: { ...options.env },
    cacheDirectory: cache,
    before: options.before?.map(fromCwd) ?? [],
    after: options.after?.map(fromCwd) ?? [],
    tracking: options.history ?? false,
    commandLine: options.commandLine ?? [],
  };
}
