import { BakeboxError } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import type { Listing, LocalCache } from '../local-cache.js';
import { Damage } from '../objects.js';
import { Survey, outputsOf, withLocalCache, type Output, type UpkeepOptions } from './survey.js';

/** After this long, nobody wonders any more why a task ran again. */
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

async function choose(outputs: readonly Output[], survey: Survey, sizes: Sizes, limits: PruneLimits): Promise<Choice> {
  const { maxBytes = Infinity, maxAgeMs = Infinity } = limits;
  const choice: Choice = { evicted: [], damaged: [], keptObjects: new Set() };
  const oldest = Date.now() - maxAgeMs;
  let wanted = 0;
  for (const output of outputs) {
    const objects = await survey.objectsOf(output.digest);
    if (objects instanceof Damage || !objects.every((hash) => sizes.has(hash))) {
      choice.damaged.push(output);
      continue;
    }
    // One that could never fit must not push out all that are older.
    const eligible = output.records[0].usedAt > oldest && bytesOf(objects, sizes) <= maxBytes;
    if (eligible) wanted += bytesOf(objects.filter((hash) => !choice.keptObjects.has(hash)), sizes);
    if (!eligible || wanted > maxBytes) choice.evicted.push(output);
    else for (const hash of objects) choice.keptObjects.add(hash);
  }
  return choice;
}

function dropRecords(local: LocalCache, { evicted, damaged }: Choice, { altered, traces }: Listing): void {
  for (const [key, { at }] of traces) if (Date.now() - at > TRACE_LIFE_MS) local.forgetTrace(key);
  for (const { key } of evicted.flatMap(({ records }) => records)) local.drop(key, 'evicted');
  for (const { key } of damaged.flatMap(({ records }) => records)) local.drop(key, 'damaged');
  for (const key of altered) local.drop(key, 'damaged');
}

/** Records go before their objects, so that a pruner that is killed leaves no entry dangling. */
async function remove(local: LocalCache, objects: readonly Hash[]): Promise<void> {
  await local.flush().catch((error: unknown) => {
    // Then only deleting the objects makes room for the change.
    if (!(error instanceof BakeboxError && error.diagnostic.code === 'disk-full')) throw error;
  });
  for (const hash of objects) local.objects.remove(hash);
  await local.flush();
}

/** Evicts outputs beyond the limits, and deletes the objects that no output needs. Builds may be running. */
export function pruneCache(cacheDir: string, limits: PruneLimits, options: UpkeepOptions): Promise<Pruned> {
  const nothing = { evicted: 0, damaged: 0, kept: 0, freedBytes: 0, keptBytes: 0 };
  return withLocalCache(cacheDir, options, nothing, async (local) => {
    const survey = new Survey(local, options.signal);
    for (const { digest } of outputsOf((await local.list()).records)) await survey.objectsOf(digest);
    return local.gate.exclusive(async () => {
      const listing = await local.list();
      const outputs = outputsOf(listing.records);
      const sizes = local.objects.sizes();
      const choice = await choose(outputs, survey, sizes, limits);
      const unneeded = [...sizes.keys()].filter((hash) => !choice.keptObjects.has(hash));
      if (!options.dryRun) {
        dropRecords(local, choice, listing);
        await remove(local, unneeded);
      }
      const [evicted, damaged] = [choice.evicted.length, choice.damaged.length];
      return {
        evicted, damaged, kept: outputs.length - evicted - damaged,
        freedBytes: bytesOf(unneeded, sizes), keptBytes: bytesOf(choice.keptObjects, sizes),
      };
    });
  });
}
