import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import type { FileChecksums } from '../inputs/file-checksums.js';
import { directorySpace } from '../container/directory-space.js';
import type { Task } from '../plan/task.js';

const LEAST_FREE_BYTES = 256 * 1024;

/**
 * What it made would be cached under the signature of other files. An isolated task cannot have
 * changed them itself.
 */
export function refuseEditedInputs(task: Task, checksums: FileChecksums): void {
  if (JSON.stringify(checksums.of(task.details.files)) !== JSON.stringify(task.files))
    fail('edited', 'its input files changed after the build began', {
      remedy: 'Run the build again.',
    });
}

/** Many programs overlook a failed write, so success on a full disk is not believed. */
export async function refuseFullDisk({ details, signature }: Task): Promise<void> {
  for (const directory of details.outputs.length > 0
    ? details.outputs
    : [path.dirname(signature.marker ?? '')]) {
    const space = path.isAbsolute(directory) ? await directorySpace(directory) : undefined;
    if (!space || space.total === 0 || (space.bytes >= LEAST_FREE_BYTES && space.inodes !== 0))
      continue;
    fail(
      'disk-full',
      `the disk that holds ${directory} is full, so what it wrote may be incomplete`,
      {
        remedy: 'Free some disk space and run the build again.',
      },
    );
  }
}
