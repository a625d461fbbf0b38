// Loaded before anything else by `bakebox build`, so it must import little.
import type { ProjectLocation } from '../common/settings.js';
import { upToDate } from '../engine/receipt/check.js';
import type { BuildEvent, BuildResult } from './types.js';

export interface UpToDateRequest extends ProjectLocation {
  readonly targets: readonly string[];
  readonly executor: string | undefined;
}

export interface UpToDateBuild {
  readonly result: BuildResult;
  /** The events to show, ending with `build-finished`. */
  readonly events: readonly BuildEvent[];
}

/** Answers from the last build's receipt. Undefined if a real build is needed to tell. */
export async function checkUpToDate(request: UpToDateRequest): Promise<UpToDateBuild | undefined> {
  const startedAt = Date.now();
  const found = await upToDate(request, request.cwd);
  if (!found) return undefined;
  const result = { ok: true, tasks: found.tasks };
  const durationMs = Date.now() - startedAt;
  return {
    result,
    events: [...found.events, { type: 'build-finished', result, dryRun: false, durationMs }],
  };
}
