// The library. docs/library.md describes it.
import { openLibraryProject } from './api/load.js';
import type { CallOptions, LoadedProject, ProjectOptions } from './api/types.js';
import { startRecording } from './report/recorder.js';

export type * from './api/types.js';
export { BakeboxError, formatDiagnostic } from './common/diagnostic.js';

/**
 * Finds the project and checks its configuration. `signal` and `onEvent` are for this call alone.
 */
export async function loadProject(
  options: ProjectOptions & CallOptions = {},
): Promise<LoadedProject> {
  return openLibraryProject(options, startRecording);
}
