import type { Diagnostic } from '../common/diagnostic.js';
import type { ExecutorEvent } from '../container/executor.js';
import type { LogLevel } from './protocol.js';

export interface MessageEvent {
  readonly type: 'message';
  readonly level: LogLevel;
  readonly diagnostic: Diagnostic;
  /** `recipe:do_task`, if a task said it. */
  readonly task?: string;
  /** Python's logger and numeric level, if it came from there. */
  readonly logger?: string;
  readonly severity?: number;
}

export type MetadataEvent =
  | MessageEvent
  | Exclude<ExecutorEvent, { type: 'message' }>
  | { readonly type: 'parse-progress'; readonly done: number; readonly total: number }
  | {
      readonly type: 'parsed';
      readonly files: number;
      readonly cached: number;
      readonly masked: number;
      readonly variants: number;
      readonly skipped: number;
    };
