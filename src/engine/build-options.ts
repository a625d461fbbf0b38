import type { TaskSet } from '../plan/prepare-tasks.js';
import type { SetsceneMode } from '../reuse/planner.js';
import type { SignedTasks, SignOptions } from './signing.js';

export interface BuildOptions extends SignOptions {
  readonly setscene?: SetsceneMode;
  /** The time for DATE, TIME and BUILDNAME. By default now. */
  readonly clock?: Date;
  /** Fail if any result was not in the cache. */
  readonly failOnMiss?: boolean;
  /** Called before any task runs. It may return a subset of the tasks to build instead. */
  readonly narrow?: (signed: SignedTasks) => TaskSet;
}
