import type { Variable } from './variable.js';

export const DELIVERABLES: readonly Variable[] = [];
