import type { Diagnostic } from '../common/diagnostic.js';
import type { ShellIO, ShellResult } from '../tools/shell/io.js';
import type { BuildEvent, BuildResult } from '../run/events.js';

export type { Diagnostic, Position } from '../common/diagnostic.js';
export type { OpenedShell, ShellIO, ShellResult, TerminalSize } from '../tools/shell/io.js';
export type { BuildEvent, BuildResult, TaskResult, TaskStatus } from '../run/events.js';

export interface ProjectOptions {
  /**
   * The project is at or above this folder, which relative paths also start from. By default the
   * current one.
   */
  readonly cwd?: string;
  /** By default `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** kas files joined by colons, or a bakebox.yaml, in place of the project around `cwd`. */
  readonly project?: string;
  /** By default BAKEBOX_EXECUTOR, or else `auto`. */
  readonly executor?: 'auto' | 'docker' | 'sandbox';
  /** Configuration files to read before and after bitbake.conf. */
  readonly before?: readonly string[];
  readonly after?: readonly string[];
  /** Folders to build recipes from, by recipe name. */
  readonly sources?: Readonly<Record<string, string>>;
  /** Fail on an image or a revision that bakebox.lock does not pin. */
  readonly locked?: boolean;
  /** Pass on tasks' commands and output as messages. */
  readonly verbose?: boolean;
}

export interface CallOptions {
  /**
   * Stops the tasks and removes their containers. The call then fails with the code `interrupted`.
   */
  readonly signal?: AbortSignal;
  /** Receives this call's events. If it throws, the call is stopped and fails with that error. */
  readonly onEvent?: (event: BuildEvent) => void;
}

export interface PlanOptions extends CallOptions {
  /** Recipes, `RECIPE:do_TASK`, `mc:CONFIG:RECIPE` or `world`. By default the project's own. */
  readonly targets?: readonly string[];
  /** For targets that name none. By default `build`. */
  readonly task?: string;
  /** One recipe file, without its dependencies, in place of targets. */
  readonly buildFile?: string;
  /** Tasks to run for every recipe that the targets involve. */
  readonly runAll?: readonly string[];
  /** Tasks to run wherever the targets need them, with nothing after them. */
  readonly runOnly?: readonly string[];
  readonly assumeProvided?: readonly string[];
  /** After a failure, go on with all that does not depend on it. */
  readonly keepGoing?: boolean;
}

export interface BuildOptions extends PlanOptions {
  /** Run the targets' own tasks even if they are current. */
  readonly force?: boolean;
  /** The same for these tasks of the targets' recipes. */
  readonly invalidate?: readonly string[];
  /** Run nothing. Each task's `wouldBe` and `reason` say what a build would do. */
  readonly dryRun?: boolean;
  /**
   * What to do about stored results: `only` restores and runs nothing; `skip` restores nothing;
   * `never` also redoes those.
   */
  readonly scenes?: 'use' | 'only' | 'skip' | 'never';
  /** Fail if any result was not in the cache. */
  readonly failOnMiss?: boolean;
  /** Opens a shell in the task that failed first, before the call returns. */
  readonly shellOnFailure?: ShellIO;
}

export interface PlannedTask {
  /**
   * `recipe:do_task`, with `mc:NAME:` before it outside the default configuration. Events use the
   * same.
   */
  readonly label: string;
  readonly recipe: string;
  readonly version: string;
  readonly task: string;
  /** The recipe's file. */
  readonly file: string;
  readonly dependencies: readonly string[];
}

export interface Plan {
  /** Each after its dependencies. */
  readonly tasks: readonly PlannedTask[];
  /** The labels of those that were asked for. */
  readonly targets: readonly string[];
}

export interface WatchOptions extends Omit<BuildOptions, 'shellOnFailure'> {
  /** Ends the watch. */
  readonly signal: AbortSignal;
  /** Files that are never a reason to build, such as the caller's own log. */
  readonly ignore?: readonly string[];
  /** After each build: its result, or what kept it from starting. */
  readonly onBuild?: (outcome: {
    readonly result?: BuildResult;
    readonly error?: Diagnostic;
  }) => void;
  /** When there is nothing more to do, with the number of files that are watched. */
  readonly onWaiting?: (files: number) => void;
  /** Before each build but the first. */
  readonly onChange?: (files: readonly string[]) => void;
}

export interface ShellOptions extends CallOptions, ShellIO {
  /** By default `compile`. */
  readonly task?: string;
  /**
   * A program or one of the recipe's functions, with its arguments. Without it, the shell reads its
   * input.
   */
  readonly command?: readonly string[];
}

export interface InspectOptions extends CallOptions {
  /** A recipe, or `mc:CONFIG`. By default the configuration. */
  readonly recipe?: string;
}

export interface VariableOptions extends InspectOptions {
  readonly flag?: string;
  /** True by default. */
  readonly expand?: boolean;
  /** Whether to fill in the result's `history`. */
  readonly history?: boolean;
}

export interface Variable {
  readonly value: string;
  /** The file and line of each change, as `bitbake -e` prints them. */
  readonly history?: string;
}

/**
 * Each call reads the project's files afresh, and leaves nothing running. A call that fails throws
 * a BakeboxError.
 */
export interface Project {
  /** Listens to every call's events of one type. Gives the function that stops it. */
  on<Type extends BuildEvent['type']>(
    type: Type,
    listener: (event: Extract<BuildEvent, { type: Type }>) => void,
  ): () => void;
  /** The task graph. Nothing is run. */
  plan(options?: PlanOptions): Promise<Plan>;
  /** A task's failure is part of the result. Builds of one project take turns. */
  build(options?: BuildOptions): Promise<BuildResult>;
  /** Builds, and again after each change, until the signal is aborted. */
  watch(options: WatchOptions): Promise<void>;
  /** Brings the tasks before this one up to date, and runs a shell in its place. */
  shell(recipe: string, options: ShellOptions): Promise<ShellResult>;
  /**
   * Builds or restores what the recipe installs, and copies it into the folder. False if the build
   * failed.
   */
  export(recipe: string, directory: string, options?: CallOptions): Promise<boolean>;
  /**
   * Removes the work of these recipes, or of all, and keeps the cache. Gives the folders removed.
   */
  clean(recipes?: readonly string[], options?: CallOptions): Promise<string[]>;
  /** Undefined if it is not set. */
  variable(name: string, options?: VariableOptions): Promise<Variable | undefined>;
  /** Every variable and function with its history, as `bitbake -e` prints them. */
  environment(options?: InspectOptions): Promise<string>;
}

export interface LoadedProject extends Project {
  /** The folder of the project file, or the BitBake build directory. */
  readonly root: string;
  readonly buildDirectory: string;
}
