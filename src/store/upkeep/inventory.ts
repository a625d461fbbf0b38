import fs from 'node:fs';
import { fail, type Diagnostic } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import { partsOf } from '../contents.js';
import { LocalCache, outputsDirectory } from '../local-cache.js';
import { Damage, Scratch } from '../objects.js';
import type { OutputRecord } from '../output-record.js';
import { Pacer } from '../walk.js';

export interface UpkeepOptions {
  readonly warn: (diagnostic: Diagnostic) => void;
  readonly signal?: AbortSignal;
  /** Report, and change nothing. */
  readonly dryRun?: boolean;
}

/** One stored output, with every key that leads to it. */
export interface Output {
  readonly digest: Hash;
  /** The most recently used first. */
  readonly records: readonly [OutputRecord, ...OutputRecord[]];
}

/** Gives `absent` for a cache that holds no outputs, rather than make one. */
export async function withLocalCache<Result>(
  cacheDir: string,
  { warn, signal }: UpkeepOptions,
  absent: Result,
  work: (local: LocalCache) => Promise<Result>,
): Promise<Result> {
  if (!fs.existsSync(outputsDirectory(cacheDir))) return absent;
  const local = await LocalCache.open(cacheDir, warn, signal);
  try {
    return await work(local);
  } finally {
    await local.close();
  }
}

/** The most recently used first. */
export function outputsOf(records: readonly OutputRecord[]): Output[] {
  const byDigest = new Map<Hash, [OutputRecord, ...OutputRecord[]]>();
  for (const record of records.toSorted((a, b) => b.usedAt - a.usedAt)) {
    const known = byDigest.get(record.digest);
    if (known) known.push(record);
    else byDigest.set(record.digest, [record]);
  }
  return [...byDigest].map(([digest, own]) => ({ digest, records: own }));
}

/**
 * Works out which objects outputs consist of. A digest fixes that for ever, so it can be done
 * before builds are held up.
 */
export class Inventory {
  readonly #known = new Map<Hash, readonly Hash[]>();
  readonly #scratch = new Scratch();
  readonly #pacer = new Pacer();

  constructor(
    private readonly local: LocalCache,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async objectsOf(digest: Hash): Promise<readonly Hash[] | Damage> {
    const known = this.#known.get(digest);
    if (known) return known;
    try {
      const objects = [digest, ...(await partsOf(digest, (hash) => this.read(hash)))];
      this.#known.set(digest, objects);
      return objects;
    } catch (error) {
      if (error instanceof Damage) return error;
      throw error;
    }
  }

  /** The result is valid until the next read. Throws Damage. */
  async read(hash: Hash): Promise<Buffer> {
    if (this.#pacer.due) await this.#pacer.rest();
    if (this.signal?.aborted) fail('interrupted', 'interrupted');
    return this.local.objects.get(hash, this.#scratch);
  }
}
