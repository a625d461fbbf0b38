import { RuntimeCache } from '../engine/runtime.js';

export type { RuntimeCache };

/**
 * Keeps workers, containers and parsed recipes from one operation to the next. Give it to each
 * Host, run one operation at a time, and close it at the end.
 */
export function createRuntimeCache(): RuntimeCache {
  return new RuntimeCache();
}
