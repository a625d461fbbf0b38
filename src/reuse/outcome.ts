/** The part of a task's result that --fail-on-miss and BB_SETSCENE_ENFORCE look at. */
export interface Outcome {
  readonly status: string;
  readonly reason: string;
  /** In a dry run, what would have been done. */
  readonly wouldBe?: 'ran' | 'restored';
  /** `unreached` if it had to run and did not. */
  readonly due?: 'noexec' | 'unreached';
}
