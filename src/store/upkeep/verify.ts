import type { Hash } from '../../common/hash.js';
import type { LocalCache } from '../local-cache.js';
import { Damage } from '../objects.js';
import {
  Inventory,
  outputsOf,
  withLocalCache,
  type Output,
  type UpkeepOptions,
} from './inventory.js';

export interface DamagedEntry {
  readonly keys: readonly Hash[];
  /** Unknown if the record itself is damaged. */
  readonly recipe?: string;
  readonly task?: string;
  readonly problem: string;
}

export interface Verified {
  readonly outputs: number;
  readonly bytes: number;
  readonly damaged: readonly DamagedEntry[];
}

export function describeDamage({ records }: Output, problem: string): DamagedEntry {
  const [{ recipe, task }] = records;
  return { keys: records.map(({ key }) => key), recipe, task, problem };
}

/** Hashes the objects of outputs, each intact one once. */
class Checker {
  bytes = 0;
  readonly #intact = new Set<Hash>();

  constructor(private readonly inventory: Inventory) {}

  async problemWith(digest: Hash): Promise<string | undefined> {
    const objects = await this.inventory.objectsOf(digest);
    if (objects instanceof Damage) return objects.message;
    try {
      for (const hash of objects.filter((each) => !this.#intact.has(each))) {
        const { length } = await this.inventory.read(hash);
        this.bytes += length;
        this.#intact.add(hash);
      }
      return undefined;
    } catch (error) {
      if (error instanceof Damage) return error.message;
      throw error;
    }
  }
}

/**
 * An output that looked damaged may only have been pruned meanwhile, or a build may have repaired
 * it.
 */
async function confirm(
  local: LocalCache,
  checker: Checker,
  suspects: ReadonlySet<Hash>,
): Promise<DamagedEntry[]> {
  const { records, altered } = await local.list();
  const damaged: DamagedEntry[] = altered.map((key) => ({
    keys: [key],
    problem: `the record of the key ${key} was altered`,
  }));
  for (const output of outputsOf(records).filter(({ digest }) => suspects.has(digest))) {
    const problem = await checker.problemWith(output.digest);
    if (problem) damaged.push(describeDamage(output, problem));
  }
  return damaged;
}

/**
 * Hashes every output and drops the damaged ones. Builds may be running, and wait only while damage
 * is confirmed.
 */
export function verifyCache(cacheDir: string, options: UpkeepOptions): Promise<Verified> {
  const lost: DamagedEntry[] = [];
  const warn: UpkeepOptions['warn'] = (diagnostic) => {
    if (diagnostic.code === 'database-damaged')
      lost.push({ keys: [], problem: 'the database of records was set aside' });
    options.warn(diagnostic);
  };
  return withLocalCache<Verified>(
    cacheDir,
    { ...options, warn },
    { outputs: 0, bytes: 0, damaged: [] },
    async (local) => {
      const checker = new Checker(new Inventory(local, options.signal));
      const { records, altered } = await local.list();
      const outputs = outputsOf(records);
      const suspects = new Set<Hash>();
      for (const { digest } of outputs) if (await checker.problemWith(digest)) suspects.add(digest);
      const damaged =
        suspects.size + altered.length === 0
          ? []
          : await local.gate.exclusive(async () => {
              const confirmed = await confirm(local, checker, suspects);
              if (!options.dryRun)
                for (const key of confirmed.flatMap(({ keys }) => keys)) local.drop(key, 'damaged');
              await local.flush();
              return confirmed;
            });
      return { outputs: outputs.length, bytes: checker.bytes, damaged: [...lost, ...damaged] };
    },
  );
}
