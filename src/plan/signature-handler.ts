import type { Task } from './task.js';

/** What BB_SIGNATURE_HANDLER chooses. */
export interface SignatureHandler {
  /** Gives every task its signature. */
  sign(): Promise<void>;
  /**
   * A task's output is that of an earlier run: later tasks are signed again with that run's hash,
   * unless `inPlace` already.
   */
  equate(task: Task, unihash: string, inPlace: readonly Task[]): Promise<void>;
  /** What a task's own copy of a generator written in Python needs. */
  state(): Promise<unknown>;
  /** Passes on the words given to -S. */
  dump(options: readonly string[]): Promise<void>;
}
