import { measureCache } from '../../api/cache.js';
import { CacheCommand, jsonFlag } from '../../cli/cache-command.js';
import { formatStats } from '../../ui/cache.js';

export default class CacheStats extends CacheCommand {
  static override summary = 'Show what the cache holds, and how large it is.';
  static override examples = [
    '<%= config.bin %> cache stats',
    '<%= config.bin %> cache stats --json',
  ];
  static override flags = jsonFlag;

  async run(): Promise<void> {
    const { flags } = await this.parse(CacheStats);
    const stats = await measureCache(this.cacheOptions());
    this.show(flags.json, stats, formatStats(stats));
  }
}
