import type { Environment } from '../common/paths.js';
import type { Keeper } from '../engine/runtime.js';
import type { Streams } from '../ui/text.js';

/** What a command knows of whoever ran it: this process, or a client of the server. */
export interface Invocation extends Streams {
  readonly cwd: string;
  readonly env: Environment;
  readonly signal: AbortSignal;
  /** Set in the server. */
  readonly keeper?: Keeper;
  setExitCode(code: number): void;
}

export function processInvocation(): Invocation {
  const interruption = new AbortController();
  // A reader such as `head` may leave early.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      if (interruption.signal.aborted) return;
      process.stderr.write('\nStopping...\n');
      interruption.abort();
    });
  }
  return {
    cwd: process.cwd(),
    env: process.env,
    signal: interruption.signal,
    out: (text) => void process.stdout.write(text),
    err: (text) => void process.stderr.write(text),
    setExitCode: (code) => void (process.exitCode = code),
  };
}
