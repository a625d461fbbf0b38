import { fail } from '../common/diagnostic.js';
import type { BuildOptions as EngineOptions } from '../engine/build-options.js';
import type * as api from './types.js';

/** Copies only what the engine knows, because these options are part of the plan cache's key. */
export function engineOptions(options: api.BuildOptions): EngineOptions {
  const { targets = [], task, buildFile, runAll, runOnly, assumeProvided, keepGoing } = options;
  const { force, invalidate, dryRun, scenes, failOnMiss } = options;
  if (!Array.isArray(targets))
    fail('usage', 'targets must be a list of names', { remedy: "Write targets: ['hello']." });
  return {
    targets,
    task,
    buildFile,
    runAll,
    runOnly,
    assumeProvided,
    keepGoing,
    force,
    invalidate,
    dryRun,
    setscene: scenes,
    failOnMiss,
  };
}
