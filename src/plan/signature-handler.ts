import type { Task } from './task.js';

/** What BB_SIGNATURE_HANDLER chooses. */
export interface SignatureHandler {
  /** Gives every task its signature. */
  sign(): Promise<void>;
  /**
   * Hash equivalence: the task's output equals that of an earlier run with `unihash`. Later tasks
   * are signed again with that hash, except those in `inPlace`.
   */
  equate(task: Task, unihash: string, inPlace: readonly Task[]): Promise<void>;
  /** What a task's own copy of a generator written in Python needs. */
  state(): Promise<unknown>;
  /** Passes on the words given to -S. */
  dump(options: readonly string[]): Promise<void>;
}
