import { diagnosticOf, fail, type Diagnostic } from '../common/diagnostic.js';
import { shellQuote } from '../common/text.js';
import type { Mount } from '../container/executor.js';
import { isEnabled } from '../datastore/value.js';
import { fetchNeeds } from '../fetch/needs.js';
import type { Session, Site } from '../metadata/containers.js';
import type { Drift } from '../metadata/ingredients/instability.js';
import { signedFilesAndLinks } from '../metadata/links.js';
import type { Metadata } from '../metadata/metadata.js';
import { hostPathOf, inPlace, readable, simplify } from '../metadata/mounts.js';
import type { TaskJob } from '../metadata/protocol.js';
import type { Placement } from '../metadata/recipe-details.js';
import type { Listener } from '../metadata/router.js';
import type { Emit } from './events.js';
import { blameRecipe } from './failure.js';
import type { Signing } from './signing.js';
import { taskDependencyData } from './task-data.js';
import { failureOf } from './task-failure.js';
import type { Task } from './task.js';

export interface LauncherOptions {
  readonly metadata: Metadata;
  readonly signing: Signing;
  /** BUILDNAME, DATE and TIME. */
  readonly variables: Readonly<Record<string, string>>;
  readonly verbose: boolean;
  /** Kills the running tasks. */
  readonly signal: AbortSignal;
  readonly emit: Emit;
  /**
   * For a shell in place of the task: additions to the job, to its mounts, and to the questions
   * that it may ask.
   */
  readonly errand?: {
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
}

/** What is learnt of a task while it runs. */
interface Findings {
  unihash?: string;
  outOfMemory?: boolean;
}

/** setTimeout takes no more. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** Runs a task's functions in the container that it belongs in. */
export class Launcher {
  readonly #options: LauncherOptions;
  readonly #sites = new Map<Placement, Promise<Site>>();
  readonly #sessions = new Set<Session>();
  /** The keys of containers with limits that a task is running in. */
  readonly #occupied = new Set<string>();
  readonly #fresh: boolean;

  constructor(options: LauncherOptions) {
    this.#options = options;
    this.#fresh = isEnabled(options.metadata.main.settings.BAKEBOX_FRESH_CONTAINERS);
    options.signal.addEventListener('abort', () =>
      this.#sessions.forEach((session) => session.kill()),
    );
  }

  async warm(task: Task): Promise<void> {
    this.#options.metadata.options.containers.warm(await this.#siteOf(task, task.name));
  }

  /** The task's container is not going to be needed again. */
  async retire(task: Task): Promise<void> {
    const { containers } = this.#options.metadata.options;
    containers.pool.retire(containers.keyOf(await this.#siteOf(task, task.name)));
  }

  /**
   * `name` is the task's own, or that of its `_setscene` variant. With `mirror`, the recipe's
   * sources are put there instead.
   */
  async execute(task: Task, name: string, mirror?: string): Promise<Execution> {
    const { containers } = this.#options.metadata.options;
    const usual = await this.#siteOf(task, name);
    let site = mirror
      ? { ...usual, mounts: simplify([...usual.mounts, inPlace(mirror, true)]) }
      : usual;
    if (!site.limits) return this.#executeAt(site, task, name, mirror);
    // Limits are the container's, so no two tasks may be in it at once.
    while (this.#occupied.has(containers.keyOf(site))) site = { ...site, tag: `${site.tag}+` };
    this.#occupied.add(containers.keyOf(site));
    return this.#executeAt(site, task, name, mirror).finally(() =>
      this.#occupied.delete(containers.keyOf(site)),
    );
  }

  async #executeAt(
    own: Site,
    task: Task,
    name: string,
    mirror: string | undefined,
  ): Promise<Execution> {
    const { metadata, signal } = this.#options;
    const { containers } = metadata.options;
    const { limits } = task.detailsOf(name);
    const fakeroot = task.node.recipe.tasks[name]?.fakeroot
      ? this.#fakerootOf(task, name)
      : undefined;
    const { lease, site } = await containers.leaseWithPython(own, [
      metadata.setup.python.image,
      'default',
    ]);
    const builtInLayer = metadata.options.request.project.manifest?.builtInLayer;
    const worker = await metadata.workers.leastBusy();
    worker.load += 1;
    const session = containers.startSession(lease, site, {
      ...metadata.sessionBasics(worker, metadata.setup.python),
      ...(site.isolated ? { cwd: '/tmp' } : {}),
      job: { ...this.#job(task, name, own, site !== own), mirror },
      wrapper: fakeroot,
      sweep: site.isolated,
      ownLayer: builtInLayer,
    });
    const found: Findings = {};
    const overdue = new AbortController();
    const timeoutMs = this.#options.errand ? undefined : limits?.timeoutMs;
    const timer =
      timeoutMs && setTimeout(() => overdue.abort(), Math.min(timeoutMs, LONGEST_TIMEOUT_MS));
    overdue.signal.addEventListener('abort', () => session.kill());
    const stopListening = metadata.router.listen(
      session.number,
      this.#listener(task, name, own, found, overdue.signal),
    );
    this.#sessions.add(session);
    if (signal.aborted) session.kill();
    try {
      const exit = await session.exit;
      worker.sessionEnded(session.number);
      const report = await worker.call('endTask', session.number);
      const log = report.logFile && hostPathOf(site.mounts, report.logFile);
      const cause = failureOf(name, limits, {
        report,
        exit: { ...exit, outOfMemory: exit.outOfMemory || found.outOfMemory },
        timedOut: overdue.signal.aborted,
      });
      const failure = cause && blameRecipe(cause, task.node.recipe.file, builtInLayer);
      return {
        failure,
        log,
        unihash: found.unihash,
        peakMemory: exit.peakMemory,
        drifts: report.drifts,
      };
    } catch (error) {
      return { failure: diagnosticOf(error), log: undefined, unihash: undefined };
    } finally {
      clearTimeout(timer);
      this.#sessions.delete(session);
      stopListening();
      worker.load -= 1;
      if (this.#fresh) containers.pool.retire(containers.keyOf(site));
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

  async #siteOf(task: Task, name: string): Promise<Site> {
    const placement = task.placementOf(name);
    const site = this.#sites.get(placement) ?? this.#locate(placement, task);
    this.#sites.set(placement, site);
    const { memory, cpus } = task.detailsOf(name).limits ?? {};
    const limited = memory || cpus ? { ...(await site), limits: { memory, cpus } } : await site;
    return this.#fresh ? { ...limited, tag: `${task.node.id} ${name}` } : limited;
  }

  async #locate({ image, network, mounts, sources }: Placement, task: Task): Promise<Site> {
    const { setup, options } = this.#options.metadata;
    const given = [...setup.taskMounts, ...mounts];
    const mirrors = sources ? fetchNeeds((name) => sources[name]).localPaths : [];
    const local = readable(simplify(given), [
      ...mirrors,
      ...signedFilesAndLinks(task.recipe.details),
    ]);
    return {
      image: await options.containers.image(image),
      mounts: simplify([...given, ...local, ...(this.#options.errand?.mounts ?? [])]),
      network,
      isolated: setup.isolated,
      tag: setup.isolated ? task.node.recipe.id : undefined,
    };
  }

  #job(task: Task, name: string, site: Site, shellElsewhere: boolean): TaskJob {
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
      ingredients: task.recipe.ingredients,
      unsound: task.unsound !== undefined,
      imageEnv: site.image.env,
      shellElsewhere,
      verbose: this.#options.verbose,
      ...this.#options.errand?.job,
    };
  }

  #listener(task: Task, name: string, site: Site, found: Findings, overdue: AbortSignal): Listener {
    const { metadata, signing, signal, emit } = this.#options;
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
          const log = hostPathOf(site.mounts, notice.file);
          return log ? emit({ type: 'task-log', task: task.label, log }) : undefined;
        }
        // A restore that goes wrong is no failure of the build: the real task runs instead.
        metadata.relay(
          name !== task.name && notice.level === 'error' ? { ...notice, level: 'warning' } : notice,
          task.label,
        );
      },
      answers: {
        ...this.#options.errand?.answers,
        taskDependencies: () => taskDependencyData(task),
        signatureState: () => signing.state(),
        reportUnihash: ({ unihash }) => void (found.unihash = unihash),
        runInTaskImage: async ({ argv, cwd, log, umask }) => {
          const prologue = `umask ${umask.toString(8)}; exec >>${shellQuote(log)} 2>&1`;
          const exit = await metadata.options.containers.run(
            site,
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
