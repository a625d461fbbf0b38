import type { Environment } from '../common/paths.js';
import type { AccountNames } from '../container/accounts.js';
import type { Executor } from '../container/executor.js';
import { LockFile } from '../container/lock-file.js';
import { openExecutor, type ExecutorChoice } from '../container/select.js';
import type { Setup } from '../metadata/configuration.js';
import { Containers } from '../bridge/containers.js';
import {
  confirm,
  mayHaveChangedSince,
  versionOf,
  type FileVersion,
} from '../inputs/file-version.js';
import { libraryFiles } from '../inputs/library-files.js';
import type { Workers } from '../metadata/workers.js';
import type { ParseCache } from '../metadata/parse-cache.js';
import type { WorkerThread } from '../metadata/worker-thread.js';
import type { BuildEvent, Emit } from '../run/events.js';

/**
 * A shell changes these between commands. Only the configuration uses them, and each command reads
 * that again, so they are left out of the cache's key.
 */
const VOLATILE_VARIABLES = ['_', 'PWD', 'OLDPWD', 'SHLVL', 'COLUMNS', 'LINES'];

export interface RuntimeOptions {
  readonly choice: ExecutorChoice;
  readonly env: Environment;
  /** The `project` option. Two kas projects may share a build directory, but not a runtime. */
  readonly namedProject?: string;
  readonly cacheDirectory: string;
  readonly buildDirectory: string;
  readonly builtInLayer?: string;
  readonly names: AccountNames;
  readonly lockFile: string;
  readonly frozen: boolean;
  readonly wrapExecutor?: (executor: Executor) => Executor;
}

/**
 * The parts of a workspace that are slow to start and hold no configuration, and so can serve one
 * command after another.
 */
export class Runtime {
  readonly containers: Containers;
  /** Workers that an earlier command has finished with. */
  readonly threads: WorkerThread[] = [];
  readonly parseCaches = new Map<string, ParseCache<unknown>>();

  private constructor(
    options: RuntimeOptions,
    readonly lock: LockFile,
    readonly executor: Executor,
    private readonly listener: { emit: Emit },
    /** The events that the executor emitted when it was opened. Each command gets them again. */
    private readonly startupEvents: readonly BuildEvent[],
  ) {
    const { env, cacheDirectory, buildDirectory, builtInLayer, names } = options;
    this.containers = new Containers({
      executor,
      env,
      cacheDirectory,
      buildDirectory,
      builtInLayer,
      names,
    });
  }

  static async open(options: RuntimeOptions, emit: Emit): Promise<Runtime> {
    const { choice, env, cacheDirectory, lockFile, frozen } = options;
    const startupEvents: BuildEvent[] = [];
    const listener: { emit: Emit } = { emit: (event) => startupEvents.push(event) };
    const lock = await LockFile.open(lockFile, { frozen });
    const executor = await openExecutor({
      choice,
      env,
      cacheDir: cacheDirectory,
      lock,
      emit: (event) => listener.emit(event),
    });
    return new Runtime(
      options,
      lock,
      options.wrapExecutor?.(executor) ?? executor,
      listener,
      startupEvents,
    ).sendEventsTo(emit);
  }

  /** Sends events to a new command, starting with the executor's start-up events. */
  sendEventsTo(emit: Emit): this {
    this.listener.emit = emit;
    for (const event of this.startupEvents) emit(event);
    return this;
  }

  async close(): Promise<void> {
    await Promise.all([
      ...this.threads.splice(0).map((thread) => thread.close()),
      this.containers.close(),
    ]);
  }
}

function keyOf({ env, ...rest }: RuntimeOptions): string {
  return JSON.stringify([
    rest,
    Object.entries(env)
      .filter(([name]) => !VOLATILE_VARIABLES.includes(name))
      .sort(),
  ]);
}

/**
 * Holds a runtime between the server's commands. Each command reads the configuration and checks
 * the recipes' files itself, so no edit can be missed. But a running Python has the layers'
 * libraries imported, so it is dropped when they, or the files that choose them, change.
 */
export class RuntimeCache {
  #kept:
    | {
        runtime: Runtime;
        key: string;
        setup: Setup;
        libraries: string;
        files: readonly FileVersion[];
      }
    | undefined;
  #lent:
    | { key: string; watched?: { setup: Setup; libraries: string; files: FileVersion[] } }
    | undefined;

  async lend(options: RuntimeOptions, emit: Emit): Promise<Runtime> {
    const kept = this.#kept;
    const key = keyOf(options);
    this.#lent = { key };
    if (
      kept?.key === key &&
      kept.files.every((file) => confirm(file)) &&
      libraryFiles(kept.setup).join() === kept.libraries
    ) {
      this.#kept = undefined;
      kept.runtime.containers.resume();
      return kept.runtime.sendEventsTo(emit);
    }
    await this.close();
    return Runtime.open(options, emit);
  }

  /**
   * Called once the configuration is read, so that an edit during the build counts as a change. If
   * a library was edited since `openedAt`, Python may have either version, and is not kept.
   */
  watch(setup: Setup, more: readonly string[], openedAt: number): void {
    const libraries = libraryFiles(setup);
    const files = [...setup.files, ...libraries, ...more].map((file) => versionOf(file));
    if (libraries.some((file) => mayHaveChangedSince(file, openedAt))) return;
    if (this.#lent) this.#lent.watched = { setup, libraries: libraries.join(), files };
  }

  holds(runtime: Runtime): boolean {
    return this.#kept?.runtime === runtime;
  }

  /** Takes the runtime back, with the command's workers, unless it is not fit to be used again. */
  async takeBack(runtime: Runtime, workers: Workers): Promise<void> {
    const { key = '', watched } = this.#lent ?? {};
    const threads = watched && (await workers.release());
    if (!watched || !threads) return;
    runtime.threads.unshift(...threads);
    runtime.containers.rest();
    this.#kept = {
      runtime,
      key,
      ...watched,
      files: [...watched.files, versionOf(runtime.lock.path)],
    };
  }

  async close(): Promise<void> {
    const kept = this.#kept;
    this.#kept = undefined;
    await kept?.runtime.close();
  }
}
