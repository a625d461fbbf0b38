import type { MessageEvent } from '../common/messages.js';
import type { ExecutorEvent } from '../container/executor.js';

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
