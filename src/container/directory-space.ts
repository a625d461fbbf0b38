import fs from 'node:fs';
import path from 'node:path';
import type { FreeSpace } from './executor.js';

/** The free space of the file system that the directory is on, or will be on once it is created. */
export async function directorySpace(directory: string): Promise<FreeSpace & { total: number }> {
  let existing = directory;
  while (!fs.existsSync(existing)) existing = path.dirname(existing);
  const { bavail, bsize, blocks, files, ffree } = await fs.promises.statfs(existing);
  return { bytes: bavail * bsize, inodes: files > 0 ? ffree : undefined, total: blocks * bsize };
}
