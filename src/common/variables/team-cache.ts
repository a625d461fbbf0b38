import type { Variable } from './variable.js';

export const TEAM_CACHE: readonly Variable[] = [];
