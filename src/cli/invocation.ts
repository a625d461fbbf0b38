import type { RuntimeCache } from '../api/runtime-cache.js';
import { Screen } from '../ui/live/screen.js';
import type { Terminal } from '../ui/live/status.js';
import type { Streams } from '../ui/text.js';
import type { ProjectLocation } from '../common/settings.js';

/** What a command knows of whoever ran it: this process, or a client of the server. */
export interface Invocation extends Streams, ProjectLocation {
  readonly signal: AbortSignal;
  /** Set if standard output is a terminal that can show the live view. */
  readonly terminal?: Terminal;
  /** Set in the server. */
  readonly runtimeCache?: RuntimeCache;
  setExitCode(code: number): void;
}

export function processInvocation(): Invocation {
  const interruption = new AbortController();
  const screen = new Screen(process.stdout, process.env);
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      if (interruption.signal.aborted) return;
      screen.write(process.stderr, '\nStopping...\n');
      interruption.abort();
    });
  }
  return {
    cwd: process.cwd(),
    env: process.env,
    signal: interruption.signal,
    out: (text) => screen.write(process.stdout, text),
    err: (text) => screen.write(process.stderr, text),
    terminal: process.stdout.isTTY && process.env['TERM'] !== 'dumb' ? screen : undefined,
    setExitCode: (code) => void (process.exitCode = code),
  };
}
