import { Flags } from '@oclif/core';
import { pruneCache } from '../../api/cache.js';
import { CacheCommand, dryRunFlag, jsonFlag } from '../../cli/cache-command.js';
import { readBytes, readDuration, type Written } from '../../common/amounts.js';
import { fail } from '../../common/diagnostic.js';
import { formatPruned } from '../../ui/cache.js';

/** A bare 30 would be read as bytes or seconds, and empty the cache. */
function amount(
  name: string,
  text: string | undefined,
  read: (written: Written) => number,
  example: string,
): number | undefined {
  if (text === undefined) return undefined;
  try {
    if (!/^[\d.]+$/.test(text.trim()) || Number(text) === 0) return read({ name, text });
  } catch {
    // Reported below, as a fault of the command line.
  }
  return fail('usage', `${name} is "${text}"`, {
    remedy: `Give a number and a unit, such as ${example}.`,
  });
}

export default class CachePrune extends CacheCommand {
  static override summary = 'Evict outputs by size and age.';
  static override description =
    'It is safe while builds run. With no limit it deletes only what no output needs. ' +
    'Downloads and the team cache are left alone.';
  static override examples = [
    '<%= config.bin %> cache prune --max-size 20G',
    '<%= config.bin %> cache prune --max-age 30d --dry-run',
  ];
  static override flags = {
    'max-size': Flags.string({
      helpValue: 'SIZE',
      summary: 'Evict the least recently used until the rest fit: 500M, 20G.',
    }),
    'max-age': Flags.string({
      helpValue: 'AGE',
      summary: 'Evict what has not been saved or restored for this long: 12h, 30d.',
    }),
    ...dryRunFlag,
    ...jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(CachePrune);
    const limits = {
      maxBytes: amount('--max-size', flags['max-size'], readBytes, '500M or 20G'),
      maxAgeMs: amount('--max-age', flags['max-age'], readDuration, '12h or 30d'),
    };
    const pruned = await pruneCache(limits, this.cacheOptions(flags['dry-run']));
    this.show(flags.json, pruned, formatPruned(pruned, flags['dry-run']));
  }
}
