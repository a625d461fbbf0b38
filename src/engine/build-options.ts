import type { TaskSet } from '../plan/prepare-tasks.js';
import type { SetsceneMode } from '../reuse/planner.js';
import type { SignedTasks, SignOptions } from './signing.js';

export interface BuildOptions extends SignOptions {
  readonly setscene?: SetsceneMode;
  /** What DATE, TIME and BUILDNAME say. By default the present. */
  readonly clock?: Date;
  /** Fail if any result was not in the cache. */
  readonly failOnMiss?: boolean;
  /** Sees the tasks before any runs, and may give a part of them to build instead. */
  readonly narrow?: (signed: SignedTasks) => TaskSet;
}
