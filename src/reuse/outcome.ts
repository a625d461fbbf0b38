/**
 * As much of a task's result as it takes to judge whether a build had all that it needed stored.
 */
export interface Outcome {
  readonly status: string;
  readonly reason: string;
  /** In a dry run, what would have been done. */
  readonly wouldBe?: 'ran' | 'restored';
  /** `unreached` if it had to run and did not. */
  readonly due?: 'noexec' | 'unreached';
}
