import fs from 'node:fs';
import { diagnosticOf, fail, type Diagnostic } from '../common/diagnostic.js';
import { shellQuote } from '../common/text.js';
import type { Mount } from '../container/executor.js';
import { isEnabled } from '../datastore/value.js';
import { fetchNeeds } from '../bridge/fetch/needs.js';
import { createFolder, type ContainerKind, type Containers } from '../bridge/containers.js';
import type { Drift } from '../metadata/signature-inputs/instability.js';
import { signedFilesAndLinks } from '../bridge/links.js';
import type { Metadata } from '../metadata/metadata.js';
import { hostPathOf, inPlace, readable, simplify } from '../bridge/mounts.js';
import type { TaskJob } from '../metadata/protocol.js';
import type { Placement } from '../metadata/recipe-details.js';
import type { Listener } from '../metadata/router.js';
import type { Emit } from './events.js';
import { blameRecipe } from './failure.js';
import type { SignatureHandler } from '../plan/signature-handler.js';
import type { TaskSession, TaskSessions } from '../metadata/task-sessions.js';
import { taskDependencyData } from './task-data.js';
import { failureOf } from './task-failure.js';
import type { Task } from '../plan/task.js';
import type { WorkReport } from '../reuse/earlier-work.js';
import { hasLinks, withSourceSnapshot } from './source-snapshot.js';

export interface SessionLauncherOptions {
  readonly containers: Containers;
  readonly taskSessions: TaskSessions;
  readonly metadata: Pick<Metadata, 'setup' | 'main' | 'model' | 'request'>;
  readonly signing: Pick<SignatureHandler, 'state'>;
  /** BUILDNAME, DATE and TIME. */
  readonly variables: Readonly<Record<string, string>>;
  readonly verbose: boolean;
  /** Kills the running tasks. */
  readonly signal: AbortSignal;
  readonly emit: Emit;
  /**
   * Set when a shell runs in place of the task: extra job fields, extra mounts, and handlers for
   * its extra requests.
   */
  readonly request?: {
    readonly job: object;
    readonly mounts: readonly Mount[];
    readonly answers: object;
  };
}

export interface Execution {
  readonly failure: Diagnostic | undefined;
  /** On the host. */
  readonly log: string | undefined;
  /** Set if the task found that its output equals that of an earlier run. */
  readonly unihash: string | undefined;
  readonly peakMemory?: number;
  /** Where its own parse differed from the one that it was signed from. */
  readonly drifts?: readonly Drift[];
  /** Set if the task ended unfinished, because the download of this URL is missing or damaged. */
  readonly lostDownload?: string;
  /** On the host: a file that exists for as long as the work directory holds the task's work. */
  readonly work?: string;
  /** Set if it is known to have changed nothing in the work directory. */
  readonly wasIdle?: boolean;
  /** Whether it could read its recipe's source folder itself, and not only a copy. */
  readonly readsSources?: boolean;
}

export interface ExecuteOptions {
  /** A folder to put the recipe's sources in, instead of running the task. */
  readonly mirror?: string;
  /** Whether the caller will act on `lostDownload`. Otherwise that is a failure of the task. */
  readonly canFetchAgain?: boolean;
  /** Set for the do_fetch that it then runs. */
  readonly fetchingAgain?: boolean;
  /** If this returns false, the task ends before its own functions have run. */
  readonly confirmWork?: (report: WorkReport) => boolean;
}

/** What is learnt of a task while it runs. */
interface Findings extends ExecuteOptions {
  unihash?: string;
  outOfMemory?: boolean;
  lostDownload?: string;
  work?: string;
  wasIdle?: boolean;
}

/** The longest delay that setTimeout accepts. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/**
 * Makes the missing folders that a task reads and another of its recipe writes. One is DL_DIR, if
 * it was deleted after do_fetch ran.
 */
function createSharedFolders(mounts: readonly Mount[], placements: readonly Placement[]): void {
  const binds = (list: readonly Mount[], writable: boolean): string[] =>
    list.flatMap((mount) =>
      mount.kind === 'bind' && !mount.optional && mount.writable === writable ? mount.source : [],
    );
  const written = new Set(placements.flatMap((each) => binds(each.mounts, true)));
  for (const folder of binds(mounts, false))
    if (written.has(folder) && !fs.existsSync(folder)) createFolder(folder);
}

/** Chooses a task's container, starts a Python session there, and waits for it to end. */
export class SessionLauncher {
  readonly #options: SessionLauncherOptions;
  readonly #kinds = new Map<Placement, Promise<ContainerKind>>();
  readonly #sessions = new Set<TaskSession>();
  /** Those in which the source folder can be read only through its snapshot. */
  readonly #snapshotted = new Set<Placement>();
  readonly #fresh: boolean;

  constructor(options: SessionLauncherOptions) {
    this.#options = options;
    this.#fresh = isEnabled(options.metadata.main.settings.BAKEBOX_FRESH_CONTAINERS);
    options.signal.addEventListener('abort', () =>
      this.#sessions.forEach((session) => session.kill()),
    );
  }

  async warm(task: Task): Promise<void> {
    this.#options.containers.warm(await this.#kindOf(task, task.name));
  }

  /** The task's container is not going to be needed again. */
  async retire(task: Task): Promise<void> {
    const { containers } = this.#options;
    containers.pool.retire(containers.keyOf(await this.#kindOf(task, task.name)));
  }

  /** `name` is the task's own, or that of its `_setscene` variant. */
  async execute(task: Task, name: string, options: ExecuteOptions = {}): Promise<Execution> {
    const { mirror } = options;
    const usual = await this.#kindOf(task, name);
    const kind = mirror
      ? { ...usual, mounts: simplify([...usual.mounts, inPlace(mirror, true)]) }
      : usual;
    return this.#executeAt(kind, task, name, options);
  }

  async #executeAt(
    kind: ContainerKind,
    task: Task,
    name: string,
    options: ExecuteOptions,
  ): Promise<Execution> {
    const { containers, taskSessions, metadata, signal, request } = this.#options;
    const { limits } = task.detailsOf(name);
    const builtInLayer = metadata.request.project.manifest?.builtInLayer;
    const found: Findings = { ...options };
    const overdue = new AbortController();
    const session = await taskSessions.start({
      kind,
      python: metadata.setup.python,
      job: {
        ...this.#job(task, name, kind),
        mirror: options.mirror,
        fetchingAgain: options.fetchingAgain,
      },
      wrapper: task.node.recipe.tasks[name]?.fakeroot ? this.#fakerootOf(task, name) : undefined,
      ownLayer: builtInLayer,
      listener: this.#listener(task, name, kind, found, overdue.signal),
    });
    const timeoutMs = request ? undefined : limits?.timeoutMs;
    const timer =
      timeoutMs && setTimeout(() => overdue.abort(), Math.min(timeoutMs, LONGEST_TIMEOUT_MS));
    overdue.signal.addEventListener('abort', () => session.kill());
    this.#sessions.add(session);
    if (signal.aborted) session.kill();
    try {
      const { exit, report } = await session.ended;
      const cause = failureOf(name, limits, {
        report,
        exit: { ...exit, outOfMemory: exit.outOfMemory || found.outOfMemory },
        timedOut: overdue.signal.aborted,
      });
      return {
        failure: cause && blameRecipe(cause, task.node.recipe.file, builtInLayer),
        log: report.logFile && hostPathOf(kind.mounts, report.logFile),
        unihash: found.unihash,
        peakMemory: exit.peakMemory,
        drifts: report.drifts,
        lostDownload: found.lostDownload,
        work: found.work,
        wasIdle: found.wasIdle,
        readsSources: !this.#snapshotted.has(task.placementOf(name)),
      };
    } catch (error) {
      return { failure: diagnosticOf(error), log: undefined, unihash: undefined };
    } finally {
      clearTimeout(timer);
      this.#sessions.delete(session);
      if (this.#fresh) containers.pool.retire(containers.keyOf(session.kind));
    }
  }

  /** Without FAKEROOTCMD, the older FAKEROOT wraps each shell script instead. */
  #fakerootOf(task: Task, name: string): Task['recipe']['details']['fakeroot'] {
    const { fakeroot, legacyFakeroot } = task.recipe.details;
    if (fakeroot || legacyFakeroot) return fakeroot;
    return fail('no-fakeroot', `${name} is a fakeroot task, but FAKEROOTCMD is not set`, {
      position: { file: task.node.recipe.file },
      remedy: 'Set FAKEROOTCMD = "fakeroot" in the configuration.',
    });
  }

  async #kindOf(task: Task, name: string): Promise<ContainerKind> {
    const placement = task.placementOf(name);
    const kind = this.#kinds.get(placement) ?? this.#locate(placement, task);
    this.#kinds.set(placement, kind);
    const { memory, cpus } = task.detailsOf(name).limits ?? {};
    const limited = memory || cpus ? { ...(await kind), limits: { memory, cpus } } : await kind;
    return this.#fresh ? { ...limited, tag: `${task.node.id} ${name}` } : limited;
  }

  async #locate(placement: Placement, task: Task): Promise<ContainerKind> {
    const { image, network, mounts, sources } = placement;
    const { setup, model } = this.#options.metadata;
    createSharedFolders(mounts, task.recipe.details.placements);
    const given = [...setup.taskMounts, ...mounts];
    const mirrors = sources ? fetchNeeds((name) => sources[name]).localPaths : [];
    const local = readable(simplify(given), [
      ...mirrors,
      ...signedFilesAndLinks(
        Object.values(task.recipe.details.tasks).flatMap(({ files }) => files),
      ),
    ]);
    const all = simplify([...given, ...local, ...(this.#options.request?.mounts ?? [])]);
    const withSnapshot = withSourceSnapshot(task, all);
    if (withSnapshot && !hasLinks(task)) this.#snapshotted.add(placement);
    return {
      image: await this.#options.containers.image(image),
      mounts: withSnapshot ? simplify(withSnapshot) : all,
      network,
      recipe: model.containers.perRecipe ? task.node.recipe.id : undefined,
    };
  }

  #job(task: Task, name: string, kind: ContainerKind): Omit<TaskJob, 'shellInTaskImage'> {
    const { source, files } = task.recipe;
    return {
      source,
      task: name,
      taskHash: task.signature.taskHash,
      unihash: task.signature.unihash,
      variables: this.#options.variables,
      signedFiles: Object.fromEntries(
        files
          .filter((file) => file.hash && /\.(bb|bbappend|bbclass|inc)$/.test(file.path))
          .map((file) => [file.path, file.hash]),
      ),
      signatureInputs: task.recipe.signatureInputs,
      unsound: task.unsound !== undefined || task.correction !== undefined,
      imageEnv: kind.image.env,
      verbose: this.#options.verbose,
      ...this.#options.request?.job,
    };
  }

  #listener(
    task: Task,
    name: string,
    kind: ContainerKind,
    found: Findings,
    overdue: AbortSignal,
  ): Listener {
    const { containers, taskSessions, signing, signal, emit } = this.#options;
    return {
      notice: (notice) => {
        if (notice.notice === 'progress')
          return emit({
            type: 'task-progress',
            task: task.label,
            percent: notice.percent,
            rate: notice.rate,
          });
        if (notice.notice === 'logFile') {
          const log = hostPathOf(kind.mounts, notice.file);
          return log ? emit({ type: 'task-log', task: task.label, log }) : undefined;
        }
        // A failed restore does not fail the build: the real task runs instead.
        taskSessions.relay(
          name !== task.name && notice.level === 'error' ? { ...notice, level: 'warning' } : notice,
          task.label,
        );
      },
      answers: {
        ...this.#options.request?.answers,
        fetchAgain: ({ url }) => {
          if (found.canFetchAgain) found.lostDownload = url;
          return found.canFetchAgain ?? false;
        },
        confirmWork: (report) => found.confirmWork?.(report) ?? true,
        reportWork: ({ file, wasIdle }) =>
          void Object.assign(found, { work: hostPathOf(kind.mounts, file), wasIdle }),
        tasksBehindResult: () =>
          task.leadsToOutputs ? task.allInRecipe().map((each) => each.name) : null,
        taskDependencies: () => taskDependencyData(task),
        signatureState: () => signing.state(),
        reportUnihash: ({ unihash }) => void (found.unihash = unihash),
        runInTaskImage: async ({ argv, cwd, log, umask }) => {
          const prologue = `umask ${umask.toString(8)}; exec >>${shellQuote(log)} 2>&1`;
          const exit = await containers.run(
            kind,
            { argv, cwd, prologue },
            AbortSignal.any([signal, overdue]),
          );
          found.outOfMemory = exit.outOfMemory;
          return exit.code;
        },
      },
    };
  }
}
