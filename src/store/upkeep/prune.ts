import { diagnosticOf } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import type { Listing, LocalCache } from '../local-cache.js';
import { Damage } from '../objects.js';
import { makeRoom } from './room.js';
import {
  Inventory,
  outputsOf,
  withLocalCache,
  type Output,
  type UpkeepOptions,
} from './inventory.js';

/** How long to keep the trace of a removed entry, which explains why its task ran again. */
const TRACE_LIFE_MS = 30 * 24 * 60 * 60 * 1000;

export interface PruneLimits {
  /** For the stored objects. The outputs that were used least recently go first. */
  readonly maxBytes?: number;
  /** Outputs that have not been saved or restored for this long go. */
  readonly maxAgeMs?: number;
}

export interface Pruned {
  readonly evicted: number;
  /** Outputs that were found to have lost an object, and went for that reason. */
  readonly damaged: number;
  readonly kept: number;
  readonly freedBytes: number;
  readonly keptBytes: number;
}

interface Choice {
  readonly evicted: Output[];
  readonly damaged: Output[];
  readonly keptObjects: Set<Hash>;
}

type Sizes = ReadonlyMap<Hash, number>;

const bytesOf = (objects: Iterable<Hash>, sizes: Sizes): number =>
  [...objects].reduce((sum, hash) => sum + (sizes.get(hash) ?? 0), 0);

async function choose(
  outputs: readonly Output[],
  inventory: Inventory,
  sizes: Sizes,
  limits: PruneLimits,
): Promise<Choice> {
  const { maxBytes = Infinity, maxAgeMs = Infinity } = limits;
  const choice: Choice = { evicted: [], damaged: [], keptObjects: new Set() };
  const oldest = Date.now() - maxAgeMs;
  let wanted = 0;
  for (const output of outputs) {
    const objects = await inventory.objectsOf(output.digest);
    if (objects instanceof Damage || !objects.every((hash) => sizes.has(hash))) {
      choice.damaged.push(output);
      continue;
    }
    // An output larger than the whole limit must not evict all the older ones.
    const eligible = output.records[0].usedAt > oldest && bytesOf(objects, sizes) <= maxBytes;
    if (eligible)
      wanted += bytesOf(
        objects.filter((hash) => !choice.keptObjects.has(hash)),
        sizes,
      );
    if (!eligible || wanted > maxBytes) choice.evicted.push(output);
    else for (const hash of objects) choice.keptObjects.add(hash);
  }
  return choice;
}

function dropRecords(
  local: LocalCache,
  { evicted, damaged }: Choice,
  { altered, traces }: Listing,
): Promise<void> {
  for (const [key, { at }] of traces) if (Date.now() - at > TRACE_LIFE_MS) local.forgetTrace(key);
  for (const { key } of evicted.flatMap(({ records }) => records)) local.drop(key, 'evicted');
  for (const { key } of damaged.flatMap(({ records }) => records)) local.drop(key, 'damaged');
  for (const key of altered) local.drop(key, 'damaged');
  return local.flush();
}

function prune(
  cacheDir: string,
  limits: PruneLimits,
  options: UpkeepOptions,
  madeRoom: boolean,
): Promise<Pruned> {
  const nothing = { evicted: 0, damaged: 0, kept: 0, freedBytes: 0, keptBytes: 0 };
  return withLocalCache(cacheDir, options, nothing, async (local) => {
    const inventory = new Inventory(local, options.signal);
    for (const { digest } of outputsOf((await local.list()).records))
      await inventory.objectsOf(digest);
    return local.gate.exclusive(async () => {
      const listing = await local.list();
      const outputs = outputsOf(listing.records);
      const sizes = local.objects.sizes();
      const choice = await choose(outputs, inventory, sizes, limits);
      if (madeRoom) choice.evicted.push(...choice.damaged.splice(0));
      const unneeded = [...sizes.keys()].filter((hash) => !choice.keptObjects.has(hash));
      if (!options.dryRun) {
        // Records go before their objects, so that a pruner that is killed leaves no entry
        // dangling.
        await dropRecords(local, choice, listing);
        for (const hash of unneeded) local.objects.remove(hash);
      }
      const [evicted, damaged] = [choice.evicted.length, choice.damaged.length];
      return {
        evicted,
        damaged,
        kept: outputs.length - evicted - damaged,
        freedBytes: bytesOf(unneeded, sizes),
        keptBytes: bytesOf(choice.keptObjects, sizes),
      };
    });
  });
}

/**
 * Evicts outputs beyond the limits, and deletes the objects that no output needs. Builds may be
 * running.
 */
export async function pruneCache(
  cacheDir: string,
  limits: PruneLimits,
  options: UpkeepOptions,
): Promise<Pruned> {
  try {
    return await prune(cacheDir, limits, options, false);
  } catch (error) {
    const mayEvict = !options.dryRun && (limits.maxBytes ?? limits.maxAgeMs) !== undefined;
    if (!mayEvict || diagnosticOf(error).code !== 'disk-full') throw error;
  }
  const freed = await makeRoom(cacheDir, options);
  const pruned = await prune(cacheDir, limits, options, true);
  return { ...pruned, freedBytes: pruned.freedBytes + freed };
}
