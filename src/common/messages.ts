import type { Diagnostic } from './diagnostic.js';

export type LogLevel = 'debug' | 'verbose' | 'note' | 'plain' | 'warning' | 'error';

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

export type Warn = (diagnostic: Diagnostic) => void;

export function warningsTo(emit: (event: MessageEvent) => void): Warn {
  return (diagnostic) => emit({ type: 'message', level: 'warning', diagnostic });
}
