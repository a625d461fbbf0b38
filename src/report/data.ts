// What the page is given. It has no imports, since the page is compiled without Node's types.

export type Status = 'ran' | 'restored' | 'current' | 'skipped' | 'failed' | 'stopped';

/** A recipe is `unfinished` if the build did not get to a task that it needed. */
export type RecipeStatus = Status | 'unfinished';

export interface Span {
  /** Since the build began. */
  readonly startMs: number;
  readonly durationMs: number;
  readonly lane: number;
}

export interface ReportTask {
  readonly label: string;
  readonly status: Status;
  readonly reason: string;
  /** Positions in the list of causes. */
  readonly causes?: readonly number[];
  readonly dependencies: readonly number[];
  /** It was skipped because it has nothing to execute, or the build did not get that far. */
  readonly passedOver?: true;
  /** It had work to do, and the build did not get that far. */
  readonly unreached?: true;
  readonly span?: Span;
  readonly savedMs?: number;
  readonly peakMemory?: number;
  readonly node?: string;
  readonly log?: string;
  readonly error?: string;
  readonly logTail?: string;
}

export interface ReportData {
  /** The recipes that were asked for. */
  readonly targets: readonly string[];
  readonly outcome: 'succeeded' | 'failed' | 'interrupted';
  readonly startedAt: number;
  readonly durationMs: number;
  readonly slots: number;
  /** Each after those that it depends on. Other lists give positions in this one. */
  readonly tasks: readonly ReportTask[];
  /** For each row of the timeline, its machine; empty for this one. */
  readonly lanes: readonly string[];
  /** Root causes of tasks' running: a line, and then details such as a diff. */
  readonly causes: readonly string[];
  readonly criticalPath: readonly number[];
  readonly messages: readonly { readonly level: 'warning' | 'error'; readonly text: string }[];
}
