import path from 'node:path';
import { BakeboxError, fail, type Diagnostic } from '../common/diagnostic.js';
import { FileChecksums } from '../inputs/file-checksums.js';
import { stateDirectory } from '../project/project.js';
import type { Catalog } from '../metadata/recipe-info.js';
import type { Plan } from '../plan/plan.js';
import type { SetsceneMode } from '../reuse/planner.js';
import { enforcesSetscene, unrestoredTasks } from '../reuse/enforcement.js';
import type { BuildResult, TaskResult } from '../run/events.js';
import { cacheMisses } from '../reuse/misses.js';
import { applyTaints, forcedTasks, prepareTasks, type TaskSet } from '../plan/prepare-tasks.js';
import { PythonSigning } from '../plan/python-signing.js';
import { lookUpRevisions } from '../plan/revisions.js';
import { Builder } from '../run/builder.js';
import {
  BUILT_IN_HANDLERS,
  BuiltInSigning,
  hashEnvironments,
  type Signing,
} from '../plan/signing.js';
import { STAMP_FORMAT, Stamps, type StampRecord } from '../reuse/stamps.js';
import type { Task } from '../plan/task.js';
import type { OutputStore } from '../store/outputs.js';
import { Records } from '../store/records.js';
import { lowerPriority, startVariables } from './build-start.js';
import { publishOutputs } from './cache-publishing.js';
import type { Dispatcher } from '../swarm/dispatcher.js';
import { plan, targetsOf, type PlanOptions } from './planning.js';
import { deservesReceipt, wasLeftAlone, writeReceipt } from './receipt/write.js';
import { executorName, type Workspace } from './workspace.js';

export interface BuildOptions extends PlanOptions {
  /** Run the targets' own tasks even if they are current. */
  readonly force?: boolean;
  /** The same for these tasks of the targets' recipes. */
  readonly invalidate?: readonly string[];
  readonly dryRun?: boolean;
  readonly setscene?: SetsceneMode;
  /** What DATE, TIME and BUILDNAME say. By default the present. */
  readonly clock?: Date;
  /** Fail if any result was not in the cache. */
  readonly failOnMiss?: boolean;
  /** Sees the tasks before any runs, and may give a part of them to build instead. */
  readonly narrow?: (signed: SignedTasks) => TaskSet;
}

/** `set` is the whole graph. The rest is what it takes to enter one of its tasks afterwards. */
export interface FinishedBuild extends BuildResult {
  readonly set: SignedTasks;
  readonly stamps: Stamps;
  readonly variables: Readonly<Record<string, string>>;
}

export interface SignedTasks extends TaskSet {
  readonly catalogs: ReadonlyMap<string, Catalog>;
  readonly providers: Plan['providers'];
  readonly signing: Signing;
  readonly checksums: FileChecksums;
  readonly forced: ReadonlySet<Task>;
}

const warner =
  ({ emit }: Workspace) =>
  (diagnostic: Diagnostic): void =>
    emit({ type: 'message', level: 'warning', diagnostic });

/** Plans the tasks and works out their signatures. */
export async function signTasks(workspace: Workspace, options: BuildOptions): Promise<SignedTasks> {
  const { metadata, recipes, project } = workspace;
  const { settings } = metadata.main;
  const { graph, catalogs, providers } = await plan(workspace, options);
  const checksums = new FileChecksums(
    path.join(stateDirectory(project), 'checksums.json'),
    settings.BB_SIGNATURE_LOCAL_DIRS_EXCLUDE,
    warner(workspace),
  );
  const set = await prepareTasks(graph, metadata, recipes, checksums);
  const forced = forcedTasks(set, options.force ?? false, options.invalidate ?? []);
  applyTaints(set.tasks, forced, options.dryRun ?? false);
  const handler = settings.BB_SIGNATURE_HANDLER || 'noop';
  const python = new PythonSigning(set.tasks, metadata, providers);
  const signing = BUILT_IN_HANDLERS.includes(handler)
    ? new BuiltInSigning(set.tasks, handler, metadata.setup, python)
    : python;
  await signing.sign();
  hashEnvironments(set.tasks, metadata.setup.isolated);
  return { ...set, catalogs, providers, signing, checksums, forced };
}

/**
 * Builds the targets. A task's failure is part of the result; anything that keeps the build from
 * starting is thrown.
 */
export async function build(workspace: Workspace, options: BuildOptions): Promise<FinishedBuild> {
  const { metadata, project, emit } = workspace;
  const { signal, verbose = false } = workspace.options;
  const startedAt = Date.now();
  const { settings } = metadata.main;
  const { setscene: asked = 'use' } = options;
  const enforced = enforcesSetscene(settings) && asked !== 'only';
  const setscene = enforced && asked === 'use' ? 'only' : asked;
  // With nothing to restore and nothing allowed to run, all that is left is to say what would.
  const dryRun = Boolean(options.dryRun) || (enforced && setscene !== 'only');
  const warn = warner(workspace);
  lowerPriority(workspace);
  if (!dryRun) await metadata.prService.check();
  const records = await Records.open<StampRecord>(
    path.join(stateDirectory(project), 'stamps.sqlite'),
    {
      version: STAMP_FORMAT,
      warn,
    },
  );
  let store: Promise<OutputStore> | undefined;
  const outputs = (): Promise<OutputStore> =>
    (store ??= import('./outputs.js').then(({ openOutputs }) => openOutputs(workspace)));
  let remote: Dispatcher | undefined;
  try {
    const set = await signTasks(workspace, { ...options, dryRun, building: true });
    const signed = { ...set, ...options.narrow?.(set) };
    const { tasks, catalogs } = signed;
    const [unpinnable] = workspace.lock.frozen
      ? (await lookUpRevisions(tasks, metadata)).unpinnable
      : [];
    if (unpinnable) throw new BakeboxError(unpinnable);
    if (!options.buildFile && !dryRun) {
      await metadata.fire('bb.event.ReachableStamps', (name) => [
        Object.fromEntries(
          (catalogs.get(name)?.recipes ?? [])
            .filter(({ stamp }) => stamp)
            .map(({ id, stamp }) => [id, stamp]),
        ),
      ]);
    }
    const variables = await startVariables(workspace, options);
    const stamps = await Stamps.load(records, tasks, metadata.main);
    const running = {
      ...signed,
      metadata,
      stamps,
      outputs,
      variables,
      signal,
      verbose,
      dryRun,
      emit,
      executor: workspace.executor,
      recipes: workspace.recipes,
      cacheDirectory: workspace.cacheDirectory,
      setscene,
      keepGoing: options.keepGoing ?? false,
    };
    if (executorName(workspace.options) === 'swarm' && !dryRun && running.setscene !== 'only')
      remote = await (await import('./swarm.js')).openSwarm(workspace, signed, stamps, variables);
    const runner = new Builder({ ...running, remote });
    const announcement = [
      tasks.length,
      variables['BUILDNAME'],
      signed.targets.map(({ label }) => label),
    ];
    await metadata.fire('bb.event.BuildStarted', () => announcement);
    const results = await (dryRun ? runner.rehearse() : runner.run());
    if (signal?.aborted) fail('interrupted', 'interrupted');
    if (!dryRun) await publishOutputs(workspace, tasks, outputs);
    const missed = options.failOnMiss ? cacheMisses(tasks, results) : undefined;
    if (missed) emit({ type: 'message', level: 'error', diagnostic: missed });
    const unrestored = enforced ? unrestoredTasks(signed, results, settings) : undefined;
    if (unrestored) emit({ type: 'message', level: 'error', diagnostic: unrestored });
    const failures = results.filter(({ status }) => status === 'failed').length;
    const named = options.buildFile ? announcement[2] : targetsOf(workspace, options.targets);
    await metadata.fire('bb.event.BuildCompleted', () => [
      tasks.length,
      variables['BUILDNAME'],
      named,
      failures,
      0,
    ]);
    const result = workspace.aliases.revealAll({
      ok: failures === 0 && workspace.errors() === 0,
      tasks: results,
    });
    if (result.ok && !enforced && deservesReceipt(workspace, options)) {
      const rehearse = (): Promise<TaskResult[]> =>
        new Builder({ ...running, dryRun: true, setscene: 'skip' }).rehearse(false);
      await writeReceipt(
        workspace,
        options.targets,
        tasks,
        results.every(wasLeftAlone) ? results : await rehearse(),
      );
    }
    emit({ type: 'build-finished', result, dryRun, durationMs: Date.now() - startedAt });
    return { ...result, set, stamps, variables };
  } finally {
    await Promise.all([
      remote?.close(),
      records.close(),
      store?.then(
        (opened) => opened.close(),
        () => undefined,
      ),
    ]);
  }
}
