import path from 'node:path';
import { withCleanUps, type CleanUps } from '../common/clean-ups.js';
import { BakeboxError, fail } from '../common/diagnostic.js';
import { warningsTo } from '../common/messages.js';
import { lookUpRevisions } from '../plan/revisions.js';
import { stateDirectory } from '../project/project.js';
import { enforcesSetscene, unrestoredTasks } from '../reuse/enforcement.js';
import { cacheMisses } from '../reuse/misses.js';
import type { SetsceneMode } from '../reuse/planner.js';
import { STAMP_FORMAT, type StampRecord } from '../reuse/stamp-record.js';
import { Stamps } from '../reuse/stamps.js';
import type { BuildResult, TaskResult } from '../run/events.js';
import type { Remote } from '../run/remote.js';
import type { OutputStore } from '../store/outputs.js';
import { Records } from '../store/records.js';
import type { BuildOptions } from './build-options.js';
import { lowerPriority, startVariables } from './build-start.js';
import { publishOutputs } from './cache-publishing.js';
import { predictTasks, runTasks, type PreparedBuild } from './execution.js';
import { openDeployments, recordBuildTime } from './output-folders.js';
import { targetsOf } from './planning.js';
import { canWriteReceipt, wasLeftAlone, writeReceipt } from './receipt/write.js';
import { signTasks, type SignedTasks } from './signing.js';
import type { Workspace } from './workspace.js';
import { executorSetting } from '../common/settings.js';

/** `set` is the whole graph. The other fields are for opening a shell in a task afterwards. */
export interface FinishedBuild extends BuildResult {
  readonly set: SignedTasks;
  readonly stamps: Stamps;
  readonly variables: Readonly<Record<string, string>>;
}

interface Mode {
  readonly setscene: SetsceneMode;
  readonly dryRun: boolean;
  /** Whether BB_SETSCENE_ENFORCE applies. */
  readonly enforced: boolean;
}

/**
 * Builds the targets. A task's failure is part of the result; anything that keeps the build from
 * starting is thrown.
 */
export function build(workspace: Workspace, options: BuildOptions): Promise<FinishedBuild> {
  return withCleanUps(async (cleanUps) => {
    const startedAt = Date.now();
    const mode = modeOf(workspace, options);
    const { dryRun, setscene } = mode;
    lowerPriority(workspace);
    if (!dryRun) await workspace.prService.check();

    const records = await openStampRecords(workspace, cleanUps);
    const set = await signTasks(workspace, { ...options, dryRun, building: true });
    const signed = { ...set, ...options.narrow?.(set) };
    await refuseUnpinnable(workspace, signed);
    if (!options.buildFile && !dryRun) await announceStamps(workspace, signed);
    const variables = await startVariables(workspace, options);
    const stamps = await Stamps.load(
      records,
      signed.tasks,
      workspace.metadata.main,
      openDeployments(workspace),
    );
    const prepared = { signed, stamps, setscene, outputs: lazyOutputs(workspace, cleanUps) };
    const remote = dryRun ? undefined : await openRemote(workspace, prepared, variables, cleanUps);

    const handlers = buildAnnouncer(workspace, options, signed, variables);
    let mayHaveWritten = !dryRun;
    cleanUps.add(() => void (mayHaveWritten && recordBuildTime(workspace)));
    await handlers.started();
    const results = await (dryRun
      ? predictTasks(workspace, prepared, true)
      : runTasks(workspace, prepared, {
          variables,
          remote,
          keepGoing: options.keepGoing ?? false,
        }));
    const hasHandlers = workspace.metadata.main.observedEvents.length > 0;
    mayHaveWritten &&= hasHandlers || !results.every(wasLeftAlone);
    if (workspace.options.signal?.aborted) fail('interrupted', 'interrupted');
    if (!dryRun) await publishOutputs(workspace, signed.tasks, prepared.outputs);
    reportMisses(workspace, signed, results, {
      failOnMiss: options.failOnMiss,
      enforced: mode.enforced,
    });
    const failures = results.filter(({ status }) => status === 'failed').length;
    await handlers.completed(failures);

    const ok = failures === 0 && workspace.errors() === 0;
    if (ok && !mode.enforced) await saveReceipt(workspace, options, prepared, results);
    const result = workspace.aliases.revealAll({ ok, tasks: results });
    workspace.emit({ type: 'build-finished', result, dryRun, durationMs: Date.now() - startedAt });
    return { ...result, set, stamps, variables };
  });
}

function modeOf({ metadata }: Workspace, { setscene = 'use', dryRun = false }: BuildOptions): Mode {
  const enforced = enforcesSetscene(metadata.main.settings) && setscene !== 'only';
  if (!enforced) return { setscene, dryRun, enforced };
  // No task may run. If none may be restored either, all that is left is to say what would run.
  return setscene === 'use'
    ? { setscene: 'only', dryRun, enforced }
    : { setscene, dryRun: true, enforced };
}

async function openStampRecords(
  { project, emit }: Workspace,
  cleanUps: CleanUps,
): Promise<Records<StampRecord>> {
  const file = path.join(stateDirectory(project), 'stamps.sqlite');
  const records = await Records.open<StampRecord>(file, {
    version: STAMP_FORMAT,
    warn: warningsTo(emit),
  });
  cleanUps.add(() => records.close());
  return records;
}

/** Many builds never touch the cache, and need not even load its code. */
function lazyOutputs(workspace: Workspace, cleanUps: CleanUps): () => Promise<OutputStore> {
  let opening: Promise<OutputStore> | undefined;
  cleanUps.add(async () => (await opening?.catch(() => undefined))?.close());
  return () =>
    (opening ??= import('./outputs.js').then(({ openOutputs }) => openOutputs(workspace)));
}

/** With --locked, a source that the lock file cannot pin is an error. */
async function refuseUnpinnable(
  { lock, metadata }: Workspace,
  { tasks }: SignedTasks,
): Promise<void> {
  const [unpinnable] = lock.frozen ? (await lookUpRevisions(tasks, metadata)).unpinnable : [];
  if (unpinnable) throw new BakeboxError(unpinnable);
}

/** Lets classes remove what recipes that no longer exist have left in TMPDIR. */
function announceStamps({ metadata }: Workspace, { catalogs }: SignedTasks): Promise<void> {
  return metadata.fire('bb.event.ReachableStamps', (multiconfig) => {
    const stamped = (catalogs.get(multiconfig)?.recipes ?? []).filter(({ stamp }) => stamp);
    return [Object.fromEntries(stamped.map(({ id, stamp }) => [id, stamp]))];
  });
}

async function openRemote(
  workspace: Workspace,
  { signed, stamps, setscene }: PreparedBuild,
  variables: Readonly<Record<string, string>>,
  cleanUps: CleanUps,
): Promise<Remote | undefined> {
  if (executorSetting(workspace.options) !== 'swarm' || setscene === 'only') return undefined;
  const remote = await (await import('./swarm.js')).openSwarm(workspace, signed, stamps, variables);
  cleanUps.add(() => remote?.close());
  return remote;
}

/** Fires BuildStarted and BuildCompleted in every configuration. */
function buildAnnouncer(
  workspace: Workspace,
  options: BuildOptions,
  { tasks, targets }: SignedTasks,
  { BUILDNAME }: Readonly<Record<string, string>>,
): { started(): Promise<void>; completed(failures: number): Promise<void> } {
  const { metadata } = workspace;
  const labels = targets.map(({ label }) => label);
  return {
    started: () => metadata.fire('bb.event.BuildStarted', () => [tasks.length, BUILDNAME, labels]),
    completed(failures) {
      const named = options.buildFile ? labels : targetsOf(workspace, options.targets);
      return metadata.fire('bb.event.BuildCompleted', () => [
        tasks.length,
        BUILDNAME,
        named,
        failures,
        0,
      ]);
    },
  };
}

/** Emits an error if the user demanded that results be stored, and one was not. */
function reportMisses(
  { metadata, emit }: Workspace,
  signed: SignedTasks,
  results: readonly TaskResult[],
  demands: { failOnMiss?: boolean; enforced: boolean },
): void {
  const errors = [
    demands.failOnMiss && cacheMisses(signed.tasks, results),
    demands.enforced && unrestoredTasks(signed, results, metadata.main.settings),
  ];
  for (const diagnostic of errors)
    if (diagnostic) emit({ type: 'message', level: 'error', diagnostic });
}

/** Lets the same command answer "nothing to do" next time without reading any metadata. */
async function saveReceipt(
  workspace: Workspace,
  options: BuildOptions,
  prepared: PreparedBuild,
  results: readonly TaskResult[],
): Promise<void> {
  if (!canWriteReceipt(workspace, options)) return;
  const next = results.every(wasLeftAlone)
    ? results
    : await predictTasks(workspace, { ...prepared, setscene: 'skip' }, false);
  await writeReceipt(workspace, options.targets, prepared, next);
}
