import { showBytes } from '../common/amounts.js';
import { counted, oneLine } from '../common/wording.js';
import { table } from './text.js';
import type { CacheStats, Pruned, TeamVerified, Verified } from '../api/cache.js';

const PURPOSES = new Map([
  ['outputs', "tasks' outputs"],
  ['downloads', 'fetched sources'],
  ['bytecode', 'compiled Python'],
  ['journal', 'what went into signatures, for `bakebox why`'],
  ['costs', 'the time and memory that tasks needed'],
  ['containers', 'files that containers mount'],
]);

const day = (time: number | null): string => new Date(time || 0).toISOString().slice(0, 10);

export function formatStats({ directory, bytes, parts, outputs }: CacheStats): string {
  if (parts.length === 0) return `The cache in ${oneLine(directory)} is empty.\n`;
  const {
    count,
    keys,
    storedBytes,
    restoredBytes,
    oldestUse,
    newestUse,
    evictedKeys,
    damagedKeys,
  } = outputs;
  const rows = parts.map((part) => [
    oneLine(part.name),
    showBytes(part.bytes),
    `${part.files}`,
    PURPOSES.get(part.name) ?? '',
  ]);
  const lines = [
    `The cache in ${oneLine(directory)} holds ${showBytes(bytes)}.\n`,
    table([['FOLDER', 'SIZE', 'FILES', 'HOLDS'], ...rows]),
    `Outputs: ${count} under ${counted(keys, 'key')}; ${showBytes(storedBytes)} stored, ${showBytes(restoredBytes)} restored.`,
  ];
  if (count > 0) lines.push(`Last used: from ${day(oldestUse)} to ${day(newestUse)}.`);
  if (evictedKeys + damagedKeys > 0)
    lines.push(`Keys lost lately: ${evictedKeys} evicted, ${damagedKeys} damaged.`);
  return `${lines.join('\n')}\n`;
}

export function formatPruned(
  { evicted, damaged, kept, freedBytes, keptBytes }: Pruned,
  dryRun: boolean,
): string {
  const gone =
    counted(evicted, 'output') + (damaged > 0 ? ` and ${counted(damaged, 'damaged one')}` : '');
  const left = `${counted(kept, 'output')} in ${showBytes(keptBytes)}`;
  return `${dryRun ? 'Would evict' : 'Evicted'} ${gone}, freeing ${showBytes(freedBytes)} and leaving ${left}.\n`;
}

function consequence(result: Verified | TeamVerified, dryRun: boolean): string {
  if (dryRun) return 'Nothing was changed.';
  if (!('repaired' in result))
    return 'What is damaged was dropped, and the next build that needs it makes it again.';
  if (result.repaired > 0) return `Repaired ${result.repaired} from this machine's cache.`;
  return 'To repair it, run this with BAKEBOX_TEAM_CACHE_MODE=write.';
}

export function formatVerified(result: Verified | TeamVerified, dryRun: boolean): string {
  const { outputs, bytes, damaged } = result;
  const lines = damaged.map(({ recipe, task, problem }) =>
    oneLine(`damaged: ${recipe ? `${recipe}:${task}: ` : ''}${problem}`),
  );
  const verdict =
    damaged.length > 0 ? `${damaged.length} damaged. ${consequence(result, dryRun)}` : 'no damage.';
  return `${[...lines, `Checked ${counted(outputs, 'output')} in ${showBytes(bytes)}: ${verdict}`].join('\n')}\n`;
}
