import type { Diagnostic } from '../common/diagnostic.js';
import type { Cause } from './cause.js';
import type { MetadataEvent } from '../metadata/events.js';

export type TaskStatus = 'ran' | 'restored' | 'current' | 'skipped' | 'failed';

export interface TaskResult {
  readonly recipe: string;
  readonly task: string;
  readonly status: TaskStatus;
  readonly reason: string;
  /** The root causes that `reason` names, for a task that was run or restored, or would be. */
  readonly causes?: readonly Cause[];
  /** Absent in the default configuration. */
  readonly multiconfig?: string;
  /** The recipe's file, as BitBake writes it in a task's id. */
  readonly file: string;
  readonly signature: string;
  /**
   * Why a `skipped` task that needed to run did not: it had nothing to execute, or the build
   * stopped before reaching it.
   */
  readonly due?: 'noexec' | 'unreached';
  /** In a dry run, what a real one would have done with a task that is now `skipped`. */
  readonly wouldBe?: 'ran' | 'restored';
  /** Milliseconds since 1970, and the time it took. */
  readonly startedAt?: number;
  readonly durationMs?: number;
  /**
   * For a task that was restored, or skipped by early cutoff: how long it took when it last ran.
   */
  readonly savedMs?: number;
  /** The most bytes that its processes were seen to hold together. */
  readonly peakMemory?: number;
  /** The machine that it ran on, if that was another. */
  readonly node?: string;
  readonly log?: string;
  readonly error?: Diagnostic;
}

export interface BuildResult {
  readonly ok: boolean;
  /** In an order in which they could run. */
  readonly tasks: readonly TaskResult[];
}

export interface PlannedTask {
  readonly task: string;
  /** Positions in the list of tasks. */
  readonly dependencies: readonly number[];
  readonly noexec: boolean;
  /** What running it took when it last ran. */
  readonly expectedMs?: number;
}

/**
 * `task` is always a label: `recipe:do_task`, with `mc:NAME:` before it outside the default
 * configuration.
 */
export type BuildEvent =
  | MetadataEvent
  /** Once, before the first `queued`. The tasks are in the order of the result's. */
  | { readonly type: 'planned'; readonly slots: number; readonly tasks: readonly PlannedTask[] }
  /**
   * Emitted again whenever the set of tasks to do changes. The counts include tasks that this build
   * has already done.
   */
  | {
      readonly type: 'queued';
      readonly total: number;
      readonly toRun: number;
      readonly toRestore: number;
      /** The tasks to run that have not begun, as positions in the planned list. */
      readonly waiting: readonly number[];
      /** Likewise the tasks that are up to date, and those that later ones make unnecessary. */
      readonly current?: readonly number[];
      readonly covered?: readonly number[];
    }
  | {
      readonly type: 'task-started';
      readonly task: string;
      readonly restoring: boolean;
      readonly reason: string;
      /** `FILE:do_task`, and the recipe as `NAME-VERSION-REVISION`. */
      readonly id?: string;
      readonly version?: string;
      readonly node?: string;
      readonly causes?: readonly Cause[];
    }
  /** Where a task that has started writes its log, on the host. */
  | { readonly type: 'task-log'; readonly task: string; readonly log: string }
  | {
      readonly type: 'task-progress';
      readonly task: string;
      readonly percent: number;
      readonly rate: string | null;
    }
  | { readonly type: 'task-finished'; readonly task: string; readonly result: TaskResult }
  | {
      readonly type: 'build-finished';
      readonly result: BuildResult;
      readonly dryRun: boolean;
      readonly durationMs: number;
    };

export type Emit = (event: BuildEvent) => void;
