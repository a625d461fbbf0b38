import fs from 'node:fs';
import path from 'node:path';
import { withDir } from 'tmp-promise';
import { spaceOf } from '../../container/docker/free-space.js';
import type { FreeSpace } from '../../container/executor.js';
import { ancestors } from '../../project/choice.js';
import { attempt, fine, type Finding } from './finding.js';

const GIB = 1024 ** 3;
/** Below the first an image may not fit, and below the second hardly anything does. */
const BYTES = { low: 2 * GIB, critical: GIB / 10 };
const INODES = { low: 100_000, critical: 1000 };

/** A directory that builds write to. It need not exist yet. */
export interface Place {
  readonly name: string;
  readonly directory: string;
  /** Completes "Free some space there, or …". */
  readonly move: string;
}

export const nearestExisting = (directory: string): string =>
  [...ancestors(directory)].find((one) => fs.existsSync(one)) ?? '/';

/** A scratch folder on the directory's file system. */
export const withFolderNear = <T>(
  directory: string,
  work: (folder: string) => Promise<T>,
): Promise<T> =>
  withDir(({ path: folder }) => work(folder), {
    tmpdir: nearestExisting(directory),
    prefix: '.bakebox',
    unsafeCleanup: true,
  });

export function judgeSpace(
  name: string,
  { bytes, inodes = Infinity }: FreeSpace,
  remedy: string,
): Finding {
  const message = `${(bytes / GIB).toFixed(1)} GiB${inodes < INODES.low ? ` and ${inodes} inodes` : ''} free for ${name}`;
  if (bytes >= BYTES.low && inodes >= INODES.low) return fine('disk', message);
  return {
    check: 'disk',
    status: bytes < BYTES.critical || inodes < INODES.critical ? 'error' : 'warning',
    message,
    remedy,
  };
}

export function checkSpace({ name, directory, move }: Place): Promise<Finding[]> {
  return attempt('disk', 'error', async () => {
    const space = spaceOf(await fs.promises.statfs(nearestExisting(directory)));
    return [judgeSpace(`${name}, ${directory}`, space, `Free some space there, or ${move}.`)];
  });
}

/** It also finds a directory that cannot be written to. */
export function checkCase({ name, directory, move }: Place): Promise<Finding[]> {
  return attempt('disk', 'error', () =>
    withFolderNear(directory, async (folder) => {
      fs.writeFileSync(path.join(folder, 'case'), '');
      if (!fs.existsSync(path.join(folder, 'CASE')))
        return [fine('case-sensitivity', `${name} tells upper case from lower`)];
      return [
        {
          check: 'case-sensitivity',
          status: 'warning',
          message: `${name}, ${directory}, ignores case, so sources with names that differ only in that cannot be built`,
          remedy: `Make a case-sensitive volume (on macOS, "APFS (Case-sensitive)" in Disk Utility), and ${move}.`,
        },
      ];
    }),
  );
}
