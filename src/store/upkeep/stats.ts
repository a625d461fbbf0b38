import fs from 'node:fs';
import path from 'node:path';
import { errorCode } from '../../common/diagnostic.js';
import { byText } from '../../common/text.js';
import type { Listing } from '../local-cache.js';
import { HardLinks, native, rawPath, shown, statusOf, type RawPath } from '../walk.js';
import { outputsOf, withLocalCache, type UpkeepOptions } from './inventory.js';

/** One of the cache directory's own folders or files. */
export interface Part {
  readonly name: string;
  readonly bytes: number;
  readonly files: number;
}

export interface CacheStats {
  readonly directory: string;
  /** Of all the parts. */
  readonly bytes: number;
  readonly parts: readonly Part[];
  readonly outputs: {
    readonly count: number;
    readonly keys: number;
    /** What they take up in the cache, which is what pruning limits. */
    readonly storedBytes: number;
    /** What they would take up if all were restored. */
    readonly restoredBytes: number;
    /** Times of last use, in milliseconds since 1970. */
    readonly oldestUse: number | null;
    readonly newestUse: number | null;
    /** Keys whose entries were removed recently. */
    readonly evictedKeys: number;
    readonly damagedKeys: number;
  };
}

/** A build may delete what is being measured, and another user's files may be closed to us. */
function unlessGone<Result>(look: () => Result): Result | undefined {
  try {
    return look();
  } catch (error) {
    if (['ENOENT', 'EACCES'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}

const namesIn = (directory: RawPath): RawPath[] =>
  unlessGone(() => fs.readdirSync(native(directory), 'latin1')) ?? [];

function measure(root: RawPath, links: HardLinks): Omit<Part, 'name'> {
  const total = { bytes: 0, files: 0 };
  function visit(file: RawPath): void {
    const status = unlessGone(() => statusOf(file));
    if (status?.isDirectory()) for (const name of namesIn(file)) visit(`${file}/${name}`);
    else if (status && links.earlierName({ file, relative: '', status }, file) === undefined) {
      total.bytes += status.size;
      total.files += 1;
    }
  }
  visit(root);
  return total;
}

function summarise({ records, traces }: Listing, sizes: Iterable<number>): CacheStats['outputs'] {
  const latest = outputsOf(records).map((output) => output.records[0]);
  const fates = [...traces.values()].map(({ fate }) => fate);
  return {
    count: latest.length,
    keys: records.length,
    storedBytes: [...sizes].reduce((sum, size) => sum + size, 0),
    restoredBytes: latest.reduce((sum, { size }) => sum + size, 0),
    oldestUse: latest.at(-1)?.usedAt ?? null,
    newestUse: latest[0]?.usedAt ?? null,
    evictedKeys: fates.filter((fate) => fate === 'evicted').length,
    damagedKeys: fates.filter((fate) => fate === 'damaged').length,
  };
}

/** Blocks no build, and creates no cache. */
export async function cacheStats(cacheDir: string, options: UpkeepOptions): Promise<CacheStats> {
  const none = summarise({ records: [], altered: [], traces: new Map() }, []);
  const outputs = await withLocalCache(cacheDir, options, none, async (local) =>
    summarise(await local.list(), local.objects.sizes().values()),
  );
  const root = rawPath(cacheDir);
  const links = new HardLinks();
  const parts = namesIn(root)
    .sort(byText)
    .map((name) => ({ name: shown(name), ...measure(`${root}/${name}`, links) }));
  return {
    directory: path.resolve(cacheDir),
    bytes: parts.reduce((sum, { bytes }) => sum + bytes, 0),
    parts,
    outputs,
  };
}
