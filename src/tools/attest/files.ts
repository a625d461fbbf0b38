import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { readBlocks } from '../verify/listing.js';
import { rawPath, shown, walk, type RawPath } from '../../store/walk.js';

export interface HashedFile {
  /** A name that does not reveal where the project is. */
  readonly name: string;
  readonly sha1: string;
  readonly sha256: string;
}

function hashRaw(file: RawPath, status: fs.Stats, name: string): HashedFile {
  const [sha1, sha256] = [createHash('sha1'), createHash('sha256')];
  readBlocks(file, status, (block) => [sha1, sha256].forEach((hash) => hash.update(block)));
  return { name, sha1: sha1.digest('hex'), sha256: sha256.digest('hex') };
}

/** Follows a link. */
export function hashFile(file: string, name: string): HashedFile {
  return hashRaw(rawPath(fs.realpathSync(file)), fs.statSync(file), name);
}

/** The regular files below a directory, in order. Each name is `prefix` and its path from there. */
export async function hashTree(directory: string, prefix = ''): Promise<HashedFile[]> {
  const files: HashedFile[] = [];
  await walk(
    rawPath(directory),
    ({ file, relative, status }) =>
      void (
        status.isFile() && files.push(hashRaw(file, status, prefix + shown(relative).slice(1)))
      ),
  );
  return files;
}
