import fs from 'node:fs';
import { diagnosticOf, errorCode, formatDiagnostic } from '../common/diagnostic.js';

const STDERR = 2;
/** A reader such as `head` may leave early, and a terminal may be closed. */
const READER_HAS_GONE = ['EPIPE', 'ECONNRESET', 'EIO'];

let isWatching = false;

/** Has `listener` take the stream's errors. oclif adds a listener of its own that throws them. */
function takeErrors(stream: NodeJS.WriteStream, listener: (error: unknown) => void): void {
  const emit = stream.emit.bind(stream) as (name: string, ...args: unknown[]) => boolean;
  stream.emit = ((name: string, ...args: unknown[]): boolean => {
    if (name !== 'error') return emit(name, ...args);
    listener(args[0]);
    try {
      return emit(name, ...args);
    } catch (thrown) {
      if (thrown !== args[0]) throw thrown;
      return true;
    }
  }) as typeof stream.emit;
}

/**
 * Lets a command finish its work if its output cannot be written, as on a full disk. If standard
 * output was lost, the command then says so once, and fails.
 */
export function watchOutputErrors(): void {
  if (isWatching) return;
  isWatching = true;
  let lost: unknown;
  takeErrors(process.stdout, (error) => (lost ??= error));
  takeErrors(process.stderr, () => undefined);
  process.on('exit', (code) => {
    const error = lost ?? process.stdout.errored;
    if (!error || READER_HAS_GONE.includes(errorCode(error) ?? '')) return;
    process.exitCode = code || 1;
    const { message, ...rest } = diagnosticOf(error);
    const diagnostic = { ...rest, message: `cannot write to standard output: ${message}` };
    try {
      fs.writeSync(STDERR, `ERROR: ${formatDiagnostic(diagnostic)}\n`);
    } catch {
      // Only the exit code is left to say it.
    }
  });
}
