import type { Variable } from './variable.js';

export const RESOURCES: readonly Variable[] = [];
