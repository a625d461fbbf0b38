// The library. docs/library.md describes it.
export { loadProject } from './api/load.js';
export type * from './api/types.js';
export { BakeboxError, formatDiagnostic } from './common/diagnostic.js';
