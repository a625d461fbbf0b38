import fs from 'node:fs';
import path from 'node:path';
import { BakeboxError, diagnosticOf, fail } from '../common/diagnostic.js';
import { cacheDirectory, refuseProtectedDirectory, type Environment } from '../common/paths.js';
import type { Executor } from '../container/executor.js';
import { LockFile } from '../container/lock-file.js';
import { openExecutor, type ExecutorChoice } from '../container/select.js';
import { Containers } from '../metadata/containers.js';
import { Metadata } from '../metadata/metadata.js';
import { Aliases } from '../metadata/project/aliases.js';
import { findProject, stateDirectory, type Project } from '../metadata/project/project.js';
import { Recipes } from '../metadata/recipes.js';
import { Revisions } from '../metadata/revisions.js';
import type { Emit } from '../run/events.js';
import { lockBuildDirectory } from './build-lock.js';

const EXECUTORS: readonly string[] = ['auto', 'docker', 'sandbox'] satisfies ExecutorChoice[];
const PYTHON_LOG_LEVELS = { normal: 20, verbose: 19, debug: 10 };

export interface WorkspaceOptions {
  readonly cwd: string;
  readonly env: Environment;
  readonly emit: Emit;
  /** Stops tasks and removes containers. The operation under way then fails with the code `interrupted`. */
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
  /** `frozen` fails on anything that the lock file does not pin; `refresh` looks revisions up even if it does. */
  readonly pins?: 'frozen' | 'refresh';
  readonly verbose?: boolean;
  readonly debug?: number;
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
}

export function lockFileOf(project: Project): string {
  return path.join(project.root, 'bakebox.lock');
}

function executorChoice({ executor, env }: WorkspaceOptions): ExecutorChoice {
  const choice = executor ?? (env['BAKEBOX_EXECUTOR'] || 'auto');
  if (EXECUTORS.includes(choice)) return choice as ExecutorChoice;
  return fail('usage', `there is no executor named "${choice}"`, { remedy: `Choose one of ${EXECUTORS.join(', ')}.` });
}

function pythonLogLevel({ debug = 0, verbose }: WorkspaceOptions): number {
  return debug > 0 ? PYTHON_LOG_LEVELS.debug + 1 - debug : PYTHON_LOG_LEVELS[verbose ? 'verbose' : 'normal'];
}

/** Opens the project at or above `cwd` for the duration of `work`. Whatever happens, no container is left behind. */
export async function withWorkspace<T>(options: WorkspaceOptions, work: (workspace: Workspace) => Promise<T>): Promise<T> {
  const { env, signal } = options;
  const aliases = new Aliases();
  const cleanUps: (() => Promise<void> | void)[] = [];
  let errors = 0;
  const emit: Emit = (event) => {
    if (event.type === 'message' && event.level === 'error') errors += 1;
    options.emit(aliases.revealAll(event));
  };
  try {
    const choice = executorChoice(options);
    const project = await findProject(options.cwd, env, aliases);
    refuseProtectedDirectory(project.buildDirectory, 'mount', 'the build directory');
    fs.mkdirSync(stateDirectory(project), { recursive: true });
    fs.mkdirSync(cacheDirectory(env), { recursive: true });
    const cache = aliases.safe(cacheDirectory(env));
    const lock = await LockFile.open(aliases.reveal(lockFileOf(project)), { frozen: options.pins === 'frozen' });
    const executor = await openExecutor({ choice, env, cacheDir: cache, lock, emit });
    const containers = new Containers({ executor, env, cacheDirectory: cache, buildDirectory: project.buildDirectory });
    const fromCwd = (files: readonly string[] = []): string[] =>
      files.map((file) => (fs.existsSync(path.resolve(options.cwd, file)) ? path.resolve(options.cwd, file) : file));
    const request = {
      project, env: { ...env }, cacheDirectory: cache, before: fromCwd(options.before), after: fromCwd(options.after),
      tracking: options.history ?? false, commandLine: options.commandLine ?? [],
    };
    cleanUps.push(() => containers.close());
    const metadata = new Metadata({ request, containers, emit, logLevel: pythonLogLevel(options), revisions: new Revisions(lock, options.pins === 'refresh') });
    cleanUps.push(() => metadata.hashServer.close(), () => metadata.workers.close());
    const interrupt = (): void => void Promise.allSettled([metadata.workers.close(), executor.close()]);
    signal?.addEventListener('abort', interrupt);
    cleanUps.push(() => signal?.removeEventListener('abort', interrupt));
    if (options.exclusive) cleanUps.unshift(await lockBuildDirectory(project, emit, signal));
    signal?.throwIfAborted();
    await metadata.configure();
    return await work({ options, project, cacheDirectory: cache, lock, executor, metadata, recipes: new Recipes(metadata), aliases, emit, errors: () => errors });
  } catch (error) {
    throw new BakeboxError(signal?.aborted ? { code: 'interrupted', message: 'interrupted' } : aliases.revealAll(diagnosticOf(error)));
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}
