import fs from 'node:fs';
import path from 'node:path';
import { Gate } from '../gate.js';
import { outputsDirectory } from '../local-cache.js';
import { Objects } from '../objects.js';
import type { UpkeepOptions } from './inventory.js';

/** For SQLite's shared memory and log, beyond what changing every record takes. */
const SPARE_BYTES = 1 << 20;

/**
 * On a full disk the database cannot even be opened. This deletes the fewest objects that make room
 * for it, without knowing whose they are, and gives the bytes freed.
 */
export async function makeRoom(cacheDir: string, { warn, signal }: UpkeepOptions): Promise<number> {
  const directory = outputsDirectory(cacheDir);
  const objects = new Objects(path.join(directory, 'objects'));
  const database = fs.statSync(path.join(directory, 'records.sqlite'), { throwIfNoEntry: false });
  const needed = SPARE_BYTES + 2 * (database?.size ?? 0);
  const gate = new Gate(directory, { warn, signal });
  return gate
    .exclusive(async () => {
      let freed = 0;
      for (const [hash, size] of [...objects.sizes()].sort((a, b) => b[1] - a[1])) {
        if (freed >= needed) break;
        objects.remove(hash);
        freed += size;
      }
      return freed;
    })
    .finally(() => gate.close());
}
