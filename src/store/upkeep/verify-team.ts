import type { Hash } from '../../common/hash.js';
import { partsOf } from '../contents.js';
import { eachOf } from '../lanes.js';
import type { LocalCache } from '../local-cache.js';
import { Damage, isHash } from '../objects.js';
import { isTrusted, type OutputRecord } from '../output-record.js';
import { Link } from '../team/link.js';
import type { TeamSettings } from '../team/settings.js';
import { decodeRecord } from '../team/shared-record.js';
import { TeamCache } from '../team/team-cache.js';
import { outputsOf, withLocalCache, type UpkeepOptions } from './inventory.js';
import { describeDamage, type DamagedEntry, type Verified } from './verify.js';

const TRANSFERS = 8;

export interface TeamVerified extends Verified {
  /** How many of the damaged entries were replaced by this machine's copies. */
  readonly repaired: number;
}

function problemOf(error: unknown): string {
  if (error instanceof Damage) return error.message;
  throw error;
}

/**
 * Downloads and hashes the team cache's entries for the keys of local records, since a server
 * cannot be asked for a list.
 */
async function inspect(link: Link, known: readonly OutputRecord[]): Promise<Verified> {
  const damaged: DamagedEntry[] = [];
  const shared: OutputRecord[] = [];
  const texts = await link.getRecords(
    known.map(({ key }) => key),
    'read',
  );
  for (const [index, { key, recipe, task }] of known.entries()) {
    try {
      if (texts[index] !== undefined) shared.push(decodeRecord(key, texts[index]));
    } catch (error) {
      damaged.push({
        keys: [key],
        recipe,
        task,
        problem: `the record of the key ${key} ${problemOf(error)}`,
      });
    }
  }
  const sizes = new Map<Hash, number>();
  const read = async (hash: Hash): Promise<Buffer> => {
    const data = await link.getObject(hash);
    sizes.set(hash, data.length);
    return data;
  };
  const outputs = outputsOf(shared);
  for (const output of outputs) {
    await partsOf(output.digest, read)
      .then((parts) =>
        eachOf(
          parts.filter((part) => !sizes.has(part)),
          TRANSFERS,
          async (part) => void (await read(part)),
        ),
      )
      .catch((error: unknown) => damaged.push(describeDamage(output, problemOf(error))));
  }
  return {
    outputs: outputs.length,
    bytes: [...sizes.values()].reduce((sum, size) => sum + size, 0),
    damaged,
  };
}

async function repair(
  local: LocalCache,
  settings: TeamSettings,
  damaged: readonly DamagedEntry[],
  options: UpkeepOptions,
): Promise<number> {
  const team = new TeamCache(settings, local, options);
  try {
    const found = await local.find(damaged.flatMap(({ keys }) => keys));
    const records = [...found.values()].filter((record) => isTrusted(record, settings.trustedKeys));
    for (const record of records) team.distrust(record.digest);
    for (const record of records) team.upload(record);
    const sent = new Set(records.map(({ key }) => key));
    for (const key of await team.uploaded()) sent.delete(key);
    return damaged.filter(({ keys }) => keys.every((key) => sent.has(key))).length;
  } finally {
    await team.close();
  }
}

/**
 * Checks the team cache's copies of this machine's entries. If it is writable, damaged ones are
 * uploaded again.
 */
export function verifyTeamCache(
  cacheDir: string,
  settings: TeamSettings,
  options: UpkeepOptions,
): Promise<TeamVerified> {
  return withLocalCache<TeamVerified>(
    cacheDir,
    options,
    { outputs: 0, bytes: 0, damaged: [], repaired: 0 },
    async (local) => {
      const known = (await local.list()).records.filter(({ key }) => isHash(key));
      const link = new Link(settings, () => undefined, options.signal);
      const found = await inspect(link, known).finally(() => link.close());
      const repairs = settings.writable && !options.dryRun;
      return {
        ...found,
        repaired: repairs ? await repair(local, settings, found.damaged, options) : 0,
      };
    },
  );
}
