import type { Variable } from './variable.js';

export const ENGINES: readonly Variable[] = [];
