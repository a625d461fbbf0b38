import { withCleanUps, type CleanUps } from '../common/clean-ups.js';
import { warningsTo } from '../common/messages.js';
import { Explainer } from '../explain/explainer.js';
import { inPlace, shows } from '../bridge/mounts.js';
import { libraryFiles } from '../inputs/library-files.js';
import { LibraryWatch } from '../inputs/library-watch.js';
import { countSetting, type Setup } from '../metadata/configuration.js';
import { journalDirectory } from '../metadata/signature-inputs/blobs.js';
import { listedValues } from '../metadata/worker/environment.js';
import type { Task } from '../plan/task.js';
import { EarlierWork } from '../reuse/earlier-work.js';
import { ReusePlanner, type SetsceneMode } from '../reuse/planner.js';
import { Restorables } from '../reuse/restorables.js';
import { Soundness } from '../reuse/soundness.js';
import type { Stamps } from '../reuse/stamps.js';
import { Builder, type Pacing } from '../run/builder.js';
import { CostHistory } from '../run/cost-history.js';
import { chooseScheduler } from '../run/custom-scheduler.js';
import { diskRules, warningInterval } from '../run/disk-rules.js';
import { dryRun } from '../run/dry-run.js';
import type { TaskResult } from '../run/events.js';
import { HandlerEvents } from '../run/handler-events.js';
import { loadLimit } from '../run/load-limit.js';
import { Lookahead } from '../run/lookahead.js';
import { predictRefetches } from '../run/lost-downloads.js';
import { memoryBudget } from '../run/memory-budget.js';
import { warnOfPrivileges } from '../run/privileges.js';
import { hasWork } from '../run/progress.js';
import type { Remote } from '../run/remote.js';
import { SessionLauncher } from '../run/session-launcher.js';
import { Sysroots } from '../run/sysroots.js';
import { TaskRunner } from '../run/task-runner.js';
import type { OutputStore } from '../store/outputs.js';
import { goneRecipes, openOutputFolders } from './output-folders.js';
import type { SignedTasks } from './signing.js';
import type { Workspace } from './workspace.js';

// Puts the parts of reuse/, run/ and explain/ together for one build.

/** Signed tasks, with what is known of their earlier results. */
export interface PreparedBuild {
  readonly signed: SignedTasks;
  readonly stamps: Stamps;
  /** Opens the cache when it is first needed. */
  readonly outputs: () => Promise<OutputStore>;
  readonly setscene: SetsceneMode;
}

export interface RunOptions {
  /** BUILDNAME, DATE and TIME. */
  readonly variables: Readonly<Record<string, string>>;
  readonly keepGoing: boolean;
  readonly remote: Remote | undefined;
}

interface Planning {
  readonly restorables: Restorables;
  readonly planner: ReusePlanner;
}

/** Runs and restores tasks until the targets are built, or cannot be. */
export function runTasks(
  workspace: Workspace,
  build: PreparedBuild,
  options: RunOptions,
): Promise<TaskResult[]> {
  return withCleanUps(async (cleanUps) => {
    const { metadata, containers, taskSessions, emit } = workspace;
    const { signal, verbose = false } = workspace.options;
    const { signed, stamps, outputs } = build;
    const { tasks, signing } = signed;
    const { variables, remote } = options;

    const planning = startPlanning(workspace, build, false);
    const { planner, restorables } = planning;
    const folders = openOutputFolders(workspace, { stamps, restorables, outputs });
    folders.tidy(tasks, goneRecipes(workspace, signed.catalogs));
    cleanUps.add(() => folders.close());
    signed.corrections?.save();
    cleanUps.add(() => signed.corrections?.save());
    const observer = startExplaining(workspace, build, planning, cleanUps);
    const opening = await planner.select();
    if (build.setscene !== 'only') warnOfPrivileges(opening, warningsTo(emit));
    const history = new CostHistory();
    cleanUps.add(() => history.close());
    if (hasWork(opening, build.setscene === 'only'))
      await history.load(workspace.cacheDirectory, tasks, warningsTo(emit));

    const pacing = await pacingOf(workspace, build, options, history);
    const { halt } = pacing;
    if (signal?.aborted) halt.abort();
    cleanUps.onAbort(signal, async () => halt.abort());
    containers.pool.idleLimit = Math.max(
      metadata.model.containers.idleLimit,
      2 * pacing.queue.slots,
    );

    const launcher = new SessionLauncher({
      containers,
      taskSessions,
      metadata,
      signing,
      variables,
      verbose,
      signal: halt.signal,
      emit,
    });
    const soundness = soundnessOf(workspace, build, planner);
    const earlierWork = new EarlierWork(stamps, warningsTo(emit));
    const taskRunner = new TaskRunner(
      {
        launcher,
        sysroots: new Sysroots(tasks, stamps, metadata),
        folders,
        remote,
        signal: halt.signal,
      },
      { planner, stamps, restorables, soundness, earlierWork, outputs },
      { observer, history, logSettings: metadata.main.settings, emit },
    );
    const lookahead = metadata.model.containers.perRecipe ? new Lookahead(launcher) : undefined;
    const handlers = new HandlerEvents(metadata, stamps, tasks.length, (diagnostic) =>
      emit({ type: 'message', level: 'error', diagnostic }),
    );
    const builder = new Builder(tasks, { planner, taskRunner, restorables, lookahead }, pacing, {
      handlers,
      observer,
      history,
      emit,
    });
    return builder.run(opening);
  });
}

/** What `runTasks` would do and, with `explains`, why. */
export function predictTasks(
  workspace: Workspace,
  build: PreparedBuild,
  explains: boolean,
): Promise<TaskResult[]> {
  return withCleanUps(async (cleanUps) => {
    const planning = startPlanning(workspace, build, true);
    const observer = explains ? startExplaining(workspace, build, planning, cleanUps) : undefined;
    const { tasks } = build.signed;
    const results = await dryRun(tasks, planning.planner, build.setscene === 'only', observer);
    return explains ? predictRefetches(tasks, results, workspace.metadata) : results;
  });
}

function startPlanning(
  { metadata }: Workspace,
  { signed, stamps, outputs, setscene }: PreparedBuild,
  isDryRun: boolean,
): Planning {
  const { tasks, targets, forced, signing, corrections } = signed;
  const restorables = new Restorables(metadata, outputs);
  const planner = new ReusePlanner({
    tasks,
    targets,
    forced,
    signing,
    corrections,
    stamps,
    restorables,
    setscene,
    model: metadata.model,
    dryRun: isDryRun,
  });
  return { restorables, planner };
}

function startExplaining(
  { metadata, project, emit }: Workspace,
  { signed, stamps, outputs, setscene }: PreparedBuild,
  { planner, restorables }: Planning,
  cleanUps: CleanUps,
): Explainer {
  const view = {
    tasks: signed.tasks,
    project,
    journalDirectory: journalDirectory(metadata.request),
    signatureRules: metadata.model.signatures,
    passesHostValues: listedValues(metadata.setup.python.env).length > 0,
    setscene,
    stamps,
    restorables,
    planner,
    outputs,
  };
  const explainer = new Explainer(view, warningsTo(emit));
  cleanUps.add(() => explainer.close());
  return explainer;
}

function isWritable({ taskMounts }: Setup, task: Task, file: string): boolean {
  return shows([...taskMounts, ...task.placementOf(task.name).mounts], inPlace(file, true));
}

function soundnessOf(
  { metadata, recipes, emit, openedAt }: Workspace,
  { signed, stamps }: PreparedBuild,
  planner: ReusePlanner,
): Soundness {
  return new Soundness({
    checksums: signed.checksums,
    mayWriteTo: (task, file) =>
      !metadata.model.containers.perRecipe && isWritable(metadata.setup, task, file),
    readFetchedFiles: !metadata.model.containers.perRecipe,
    libraries: new LibraryWatch(libraryFiles(metadata.setup), openedAt),
    recipes,
    recorded: (task) => (planner.current.has(task) ? stamps.recordOf(task)?.unsound : undefined),
    warn: warningsTo(emit),
  });
}

async function pacingOf(
  { metadata, containers, executor, emit }: Workspace,
  { signed, setscene }: PreparedBuild,
  { keepGoing, remote }: RunOptions,
  history: CostHistory,
): Promise<Pacing> {
  const { main, setup } = metadata;
  const warn = warningsTo(emit);
  const durationOf = (task: Task): number | undefined => history.of(task).durationMs;
  return {
    queue: {
      slots: countSetting(main, 'BB_NUMBER_THREADS'),
      budget: memoryBudget(metadata, history),
      loadLimit: loadLimit(main, warn),
      restoreOnly: setscene === 'only',
      keepGoing,
      remote,
    },
    disks: {
      rules: diskRules(main),
      interval: warningInterval(main),
      engineSpace: async (volume) =>
        executor.freeSpace(volume, await containers.image(setup.python.image)),
      warn,
    },
    scheduler: await chooseScheduler(signed.tasks, metadata, durationOf),
    halt: new AbortController(),
  };
}
