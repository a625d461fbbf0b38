import type { Variable } from './variable.js';

export const DEVELOPMENT: readonly Variable[] = [];
