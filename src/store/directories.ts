import path from 'node:path';
import { errorCode, fail } from '../common/diagnostic.js';
import { sha256, type Hash } from '../common/hash.js';
import { isWithin } from '../common/paths.js';
import type { LocalCache } from './local-cache.js';
import { packDirectories, type Packed } from './packer.js';
import { emptyDirectory } from './trees.js';
import { unpackDirectories } from './unpacker.js';

/** A directory inside another of the list is saved and restored as part of that one. */
function outermost(directories: readonly string[]): string[] {
  const unique = [...new Set(directories.map((directory) => path.resolve(directory)))];
  return unique.filter(
    (inner) => !unique.some((outer) => outer !== inner && isWithin(outer, inner)),
  );
}

function explainFullDisk(error: unknown, action: string, { directory }: LocalCache): never {
  if (!['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '')) throw error;
  fail('disk-full', `cannot ${action}: the disk that holds ${directory} is full`, {
    remedy:
      'Free some disk space (see `bakebox cache prune`), or point BAKEBOX_CACHE_DIR at a larger disk.',
  });
}

/**
 * Saves the directories as objects. The caller must hold the cache's `Gate`. `what` names the
 * directories in messages.
 */
export function storeDirectories(
  local: LocalCache,
  directories: readonly string[],
  what: string,
): Promise<Packed> {
  return packDirectories(local.objects, outermost(directories)).catch((error: unknown) =>
    explainFullDisk(error, `save ${what}`, local),
  );
}

/** The digest that saving the directories would give. */
export async function digestOfDirectories(directories: readonly string[]): Promise<Hash> {
  const nowhere = { put: (data: Buffer) => Promise.resolve(sha256(data)) };
  return (await packDirectories(nowhere, outermost(directories))).digest;
}

/**
 * Restores the directories, after `download` has fetched the objects. The caller must hold the
 * cache's `Gate`. After a failure the directories are empty.
 */
export async function restoreDirectories(
  local: LocalCache,
  digest: Hash,
  directories: readonly string[],
  download?: () => Promise<void> | undefined,
): Promise<void> {
  const roots = outermost(directories);
  for (const root of roots) await emptyDirectory(root);
  await download?.()?.catch((error: unknown) =>
    explainFullDisk(error, 'download from the team cache', local),
  );
  try {
    await unpackDirectories(local.objects, digest, roots);
  } catch (error) {
    for (const root of roots) await emptyDirectory(root);
    throw error;
  }
}
