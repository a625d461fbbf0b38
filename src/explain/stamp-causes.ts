import fs from 'node:fs';
import type { Change, Situation } from '../run/cause.js';
import { inTaint } from './comparison.js';
import { fileChanges, groupFiles } from './file-changes.js';
import type { FileState } from './signature.js';
import { inputsOf, type StampRecord } from '../reuse/stamp-record.js';
import type { Task } from '../plan/task.js';

function fileStates(files: StampRecord['files']): FileState[] {
  return Object.entries(files).map(([name, state]) => {
    const [md5 = '', shape = ''] = state.split(/ (.*)/s);
    return { name, md5, shape };
  });
}

/**
 * What the record in the build directory can tell alone, when the journal knows nothing of the last
 * run.
 */
export function changesSinceStamp(task: Task, last: StampRecord): Change[] {
  const now = inputsOf(task);
  const dependencies = Object.keys({ ...last.dependencies, ...now.dependencies })
    .filter((name) => last.dependencies[name] !== now.dependencies[name])
    .map((name): Change => ({
      kind: 'dependency',
      name,
      change: !last.dependencies[name] ? 'added' : now.dependencies[name] ? 'changed' : 'removed',
    }));
  const own: Change[] = [
    ...(last.baseHash === now.baseHash ? [] : [{ kind: 'metadata' } as const]),
    ...fileChanges(fileStates(last.files), fileStates(now.files)),
    ...(last.image === now.image
      ? []
      : [{ kind: 'image', before: last.image ?? null, after: now.image ?? null } as const]),
    ...inTaint(last.taint, now.taint),
  ];
  return own.length > 0 ? groupFiles(own) : dependencies;
}

export function hasMarker({ signature }: Task, last: StampRecord | undefined): boolean {
  const markers = last?.marker ? [last.marker] : [signature.marker, signature.setsceneMarker];
  return markers.some((marker) => marker !== undefined && fs.existsSync(marker));
}

/** What has gone from the build directory since the task was done there. */
export function deletions(task: Task, last: StampRecord): Situation[] {
  const outputs = task.details.outputs.filter((directory) => !fs.existsSync(directory));
  return [
    ...(hasMarker(task, last) ? [] : [{ kind: 'stamp' } as const]),
    ...outputs.map((path) => ({ kind: 'output', path }) as const),
  ];
}
