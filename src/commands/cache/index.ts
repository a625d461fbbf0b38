import CacheStats from './stats.js';

export default class Cache extends CacheStats {
  static override summary = 'Show, check and prune the cache. Alone, it is `cache stats`.';
  static override examples = [
    '<%= config.bin %> cache',
    '<%= config.bin %> cache prune --max-size 20G',
    '<%= config.bin %> cache verify',
  ];
}
