import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';
import { privateDirectory } from '../project/aliases.js';
import type { ProjectLocation } from '../common/settings.js';
import { placeOf } from '../api/place.js';

/** The longest socket path that every supported system allows. */
const LONGEST_PATH = 103;
const THIS_MACHINE = /^(auto|autostart|1|(localhost|127\.0\.0\.1|\[::1\])(:-?\d+)?)$/;

/**
 * The socket that BBSERVER stands for. A project's own lies outside the build directory, which
 * tasks can see and users delete.
 */
export function socketPath(written: string | undefined, location: ProjectLocation): string {
  if (!written || THIS_MACHINE.test(written))
    return path.join(
      privateDirectory('servers'),
      `${sha256(placeOf(location).root).slice(0, 16)}.sock`,
    );
  if (!written.includes('/') || /^(?!unix:)\w+:\/\//.test(written)) {
    fail(
      'server-address',
      `cannot use a server at "${written}": Bakebox's server takes no connections from the network`,
      {
        remedy:
          'Set BBSERVER to "auto", or to the path of a socket. For another machine, run Bakebox there over SSH.',
      },
    );
  }
  const file = path.resolve(location.cwd, written.replace(/^unix:(\/\/)?/, ''));
  if (Buffer.byteLength(file) <= LONGEST_PATH) return file;
  return fail('server-address', `${file} is too long for a socket`, {
    remedy: `Set BBSERVER to "auto", or to a path of at most ${LONGEST_PATH} bytes.`,
  });
}

/**
 * Fails unless the path is free or is this user's socket. A client sends its whole environment, and
 * a server replaces what is at the path.
 */
export function socketExists(file: string): boolean {
  const status = fs.lstatSync(file, { throwIfNoEntry: false });
  if (!status || (status.isSocket() && status.uid === process.getuid?.()))
    return status !== undefined;
  return fail(
    'server-address',
    `${file} ${status.isSocket() ? 'belongs to another user' : 'is not a socket'}`,
    {
      remedy: 'Set BBSERVER to "auto", or to a path that is free.',
    },
  );
}

/** BB_SERVER_TIMEOUT or -T. Negative means never. */
export function idleSeconds(written: string | undefined): number | undefined {
  if (!written?.trim()) return undefined;
  if (Number.isFinite(Number(written))) return Number(written);
  return fail('usage', `the server's idle timeout is "${written}"`, {
    remedy: 'Give -T or BB_SERVER_TIMEOUT in seconds, or -1 for none.',
  });
}
