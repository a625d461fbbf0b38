import { diagnosticOf } from '../common/diagnostic.js';
import { cacheDirectory, type Environment } from '../common/paths.js';
import type { UpkeepOptions } from '../store/upkeep/inventory.js';
import type { Pruned, PruneLimits } from '../store/upkeep/prune.js';
import type { CacheStats } from '../store/upkeep/stats.js';
import type { TeamVerified } from '../store/upkeep/verify-team.js';
import type { Verified } from '../store/upkeep/verify.js';
import type { Host } from './host.js';

export type { CacheStats, Pruned, PruneLimits, TeamVerified, Verified };

export interface CacheOptions extends UpkeepOptions {
  /** Says where the cache is. */
  readonly env: Environment;
}

export async function measureCache({ env, ...upkeep }: CacheOptions): Promise<CacheStats> {
  const { cacheStats } = await import('../store/upkeep/stats.js');
  return cacheStats(cacheDirectory(env), upkeep);
}

export async function pruneCache(
  limits: PruneLimits,
  { env, ...upkeep }: CacheOptions,
): Promise<Pruned> {
  const prune = await import('../store/upkeep/prune.js');
  return prune.pruneCache(cacheDirectory(env), limits, upkeep);
}

export async function verifyLocalCache({ env, ...upkeep }: CacheOptions): Promise<Verified> {
  const { verifyCache } = await import('../store/upkeep/verify.js');
  return verifyCache(cacheDirectory(env), upkeep);
}

/** Verifies the project's team cache or, outside a project, the one that the environment names. */
export async function verifyTeamCache(host: Host, options: UpkeepOptions): Promise<TeamVerified> {
  const { verifyTeam } = await import('../tools/cache/verify-team.js');
  try {
    return await host.open({}, (workspace) => verifyTeam(host.location, workspace, options));
  } catch (error) {
    if (diagnosticOf(error).code !== 'no-project') throw error;
    return verifyTeam(host.location, undefined, options);
  }
}

/** Writes a private key to a new file, and returns the public key. */
export async function generateSigningKey(file: string): Promise<string> {
  const { createSigningKey } = await import('../tools/cache/keygen.js');
  return createSigningKey(file);
}
