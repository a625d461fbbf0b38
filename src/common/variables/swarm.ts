import type { Variable } from './variable.js';

export const SWARM: readonly Variable[] = [];
