import path from 'node:path';
import { lockFile, type Unlock } from '../common/file-lock.js';
import { stateDirectory, type Project } from '../project/project.js';
import type { Emit } from '../run/events.js';

const NOTE_AFTER_MS = 100;

/** Waits until no other command is changing the build directory. */
export function lockBuildDirectory(
  project: Project,
  emit: Emit,
  signal?: AbortSignal,
): Promise<Unlock> {
  const diagnostic = {
    code: 'build-directory-busy',
    message: `waiting for another build in ${project.buildDirectory} to finish`,
  };
  return lockFile(path.join(stateDirectory(project), 'lock'), {
    signal,
    noteAfterMs: NOTE_AFTER_MS,
    onWait: () => emit({ type: 'message', level: 'note', diagnostic }),
  });
}
