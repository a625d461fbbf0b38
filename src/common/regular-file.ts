import fs from 'node:fs';
import { fail } from './diagnostic.js';
import { LIMITS } from './limits.js';

function specialKind(status: fs.Stats): string | undefined {
  if (status.isFIFO()) return 'a named pipe (FIFO)';
  if (status.isSocket()) return 'a socket';
  return status.isCharacterDevice() || status.isBlockDevice() ? 'a device' : undefined;
}

/** Reading a FIFO or a device may never end. /dev/null is allowed, as a way to blank a file. */
export function refuseSpecialFile(file: string, status: fs.Stats | undefined): void {
  if (!status) return;
  const kind = specialKind(status);
  if (!kind || (status.isCharacterDevice() && fs.realpathSync(file) === '/dev/null')) return;
  fail('not-a-file', `this is ${kind}, not a regular file`, {
    position: { file },
    remedy: 'Remove it, or put a regular file in its place.',
  });
}

/** Reads a file that the user wrote, and refuses one that is special or too large. */
export function readRegularFile(file: string): Buffer {
  const status = fs.statSync(file);
  refuseSpecialFile(file, status);
  if (status.size > LIMITS.fileBytes) {
    fail('file-size', `the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`, {
      position: { file },
      remedy: 'Check that it is the right file.',
    });
  }
  return fs.readFileSync(file);
}
