import os from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { fail, type Diagnostic } from '../common/diagnostic.js';
import type { SessionRequest } from '../bridge/resident.js';
import {
  observes,
  type Configuration,
  type ConfigurationRequest,
  type OwnSetting,
  type PythonNeeds,
  type Settings,
  type Setup,
} from './configuration.js';
import type { Containers } from '../bridge/containers.js';
import type { MetadataEvent } from './events.js';
import { versionOf } from '../inputs/file-version.js';
import { HashServer } from '../services/hash-server.js';
import { HeadStart, type Hints } from './head-start.js';
import { MirrorHealth } from '../bridge/fetch/mirror-health.js';
import { readable, simplify } from '../bridge/mounts.js';
import { stateDirectory } from '../project/project.js';
import type { ParseCache } from './parse-cache.js';
import { PrService } from '../services/pr-service.js';
import type { Notice, Questions } from './protocol.js';
import type { Revisions } from './revisions.js';
import { Router } from './router.js';
import type { WorkerThread } from './worker-thread.js';
import { Workers } from './workers.js';

/** Long enough for a request to leave this thread, before it turns to long work. */
const SENDING_MS = 3;

export interface MetadataOptions {
  readonly request: ConfigurationRequest;
  readonly containers: Containers;
  readonly revisions: Revisions;
  /** The least severe of Python's log levels to pass on, overall and for particular loggers. */
  readonly logLevel: number;
  readonly loggers?: Readonly<Record<string, number>>;
  /**
   * What the server has kept from earlier commands. Threads are taken from the list as they are
   * needed.
   */
  readonly threads?: WorkerThread[];
  readonly parseCaches?: Map<string, ParseCache<unknown>>;
  readonly emit: (event: MetadataEvent) => void;
}

/** A positive whole number from the configuration. */
export function countSetting(configuration: Configuration, name: keyof Settings): number {
  const text = configuration.settings[name]?.trim();
  if (!text) return os.availableParallelism();
  if (/^\d+$/.test(text) && Number(text) > 0) return Number(text);
  return fail('bad-value', `${name} is "${text}"`, {
    position: configuration.origins[name],
    remedy: 'Give a whole number above 0.',
  });
}

/** The workers that hold a project's configuration, and the Python that they call on. */
export class Metadata {
  readonly options: MetadataOptions;
  readonly workers: Workers;
  readonly router: Router;
  readonly hashServer: HashServer;
  readonly prService: PrService;
  /** Parse caches that are open already. */
  readonly parseCaches: Map<string, ParseCache<unknown>>;
  readonly #headStart: HeadStart | undefined;
  readonly #said = new Set<string>();
  #setup: Setup | undefined;
  #needs: PythonNeeds | undefined;
  #loggers: Readonly<Record<string, number>>;

  constructor(options: MetadataOptions) {
    this.options = options;
    this.#loggers = options.loggers ?? {};
    this.parseCaches = options.parseCaches ?? new Map();
    const directory = (): string =>
      this.main.settings.PERSISTENT_DIR ||
      this.main.settings.CACHE ||
      stateDirectory(options.request.project);
    this.prService = new PrService(() => this.main, directory);
    const warn = (diagnostic: Diagnostic): void =>
      options.emit({ type: 'message', level: 'warning', diagnostic });
    this.hashServer = new HashServer({
      settings: () => this.main.settings,
      env: options.request.env,
      directory,
      warn,
    });
    const mirrors = new MirrorHealth(warn);
    this.router = new Router({
      notice: (notice) => this.relay(notice),
      answers: {
        startPython: ({ needs, network }, worker) => this.#startPython(needs, network, worker),
        runNetworked: (command) => this.#runNetworked(command),
        equivalence: (question) => this.hashServer.answer(question),
        packageRevision: (question) => this.prService.answer(question),
        hasGivenUpOnMirror: ({ server }) => mirrors.hasGivenUpOn(server),
        reportMirror: (report) => mirrors.report(report),
        pinnedRevision: ({ key }) => options.revisions.pinned(key),
        recordRevision: ({ key, revision }) => options.revisions.record(key, revision),
      },
    });
    this.workers = new Workers(options.containers.channels, this.router, options.threads);
    this.#headStart = options.parseCaches ? undefined : new HeadStart(options.request);
  }

  async configure(): Promise<void> {
    const hints = this.#headStart?.hints;
    this.#headStart?.warmPython(this.options.containers);
    this.#setup = await this.workers.primary.call('configure', this.options.request);
    // After a change, Python may be needed only this once: pure results are kept.
    this.noteHints({
      python: hints && this.#needs && { image: this.#needs.image, mounts: this.#needs.mounts },
    });
    this.workers.limit = countSetting(this.main, 'BB_NUMBER_PARSE_THREADS');
  }

  noteHints(hints: Hints): void {
    this.#headStart?.note(() => this.setup.files.map((file) => versionOf(file)), hints);
  }

  /**
   * Has the engine remove Python's container while this thread goes on. Whatever needs Python later
   * starts it again.
   */
  async releasePython(): Promise<void> {
    if (!this.#needs || this.options.parseCaches) return;
    await this.workers.primary.call('releasePython');
    this.options.containers.pool.discard();
    await setTimeout(SENDING_MS);
  }

  get setup(): Setup {
    return this.#setup ?? fail('protocol', 'the configuration has not been read');
  }

  /** The default configuration. */
  get main(): Configuration {
    return this.setup.configurations[0];
  }

  /** One of Bakebox's own settings. The environment outranks the configuration. */
  setting(name: OwnSetting): string | undefined {
    return (this.options.request.env[name] ?? this.main.settings[name])?.trim() || undefined;
  }

  /**
   * Fires an event in each configuration that has a handler for it. `args` gives its constructor's
   * arguments.
   */
  async fire(
    event: string,
    args: (multiconfig: string) => readonly unknown[] | undefined,
  ): Promise<void> {
    for (const configuration of this.setup.configurations) {
      const given = observes(configuration, event) ? args(configuration.multiconfig) : undefined;
      if (given) await this.options.containers.pool.refresh();
      if (given) await this.workers.primary.call('fire', configuration.multiconfig, event, given);
    }
  }

  /**
   * Calls a function of the bakebox package in Python, with a configuration's datastore as its
   * first argument.
   */
  async callPython<T>(name: string, args: readonly unknown[], multiconfig = ''): Promise<T> {
    await this.options.containers.pool.refresh();
    return (await this.workers.primary.call('callPython', multiconfig, name, args)) as T;
  }

  /** BB_LOGCONFIG's levels, which are known only once the configuration is read. */
  async setLoggers(loggers: Readonly<Record<string, number>>): Promise<void> {
    this.#loggers = loggers;
    if (this.#needs) await this.callPython('logs.set_loggers', [loggers]);
  }

  /** What every session is told. */
  sessionBasics(worker: WorkerThread, needs: PythonNeeds): Omit<SessionRequest, 'session'> {
    const { request, logLevel } = this.options;
    const loggers = this.#loggers;
    return {
      inbox: worker.inbox,
      cwd: request.project.buildDirectory,
      env: needs.env,
      libraries: this.#setup?.libraries ?? [],
      settings: {
        version: needs.version,
        tracking: request.tracking,
        logLevel,
        loggers,
        debug: Boolean(request.env['BAKEBOX_DEBUG']),
      },
    };
  }

  /** Emits what Python logged. `task` is the label of the task that it came from. */
  relay(notice: Notice, task?: string): void {
    if (notice.notice !== 'log') return;
    const { level, diagnostic, logger, severity, once } = notice;
    if (once) {
      const text = JSON.stringify([diagnostic.message, diagnostic.position]);
      if (this.#said.has(text)) return;
      this.#said.add(text);
    }
    this.options.emit({ type: 'message', level, diagnostic, logger, severity, task });
  }

  async #startPython(needs: PythonNeeds, network: boolean, worker: WorkerThread): Promise<number> {
    const { containers } = this.options;
    const first = !this.#needs;
    this.#needs = needs;
    const wanted = {
      image: await containers.image(needs.image),
      mounts: needs.mounts,
      network,
      isolated: false,
    };
    const { lease, kind } = await containers.leaseWithPython(wanted, ['default']);
    const session = containers.startSession(lease, kind, this.sessionBasics(worker, needs));
    void session.exit.then(({ code, containerLost, output = [] }) => {
      worker.lastWords = [
        containerLost?.outOfMemory ? 'it ran out of memory' : `its exit status was ${code}`,
        ...output,
      ];
      worker.sessionEnded(session.number);
    });
    // This thread has nothing else to do while the worker and Python read the configuration.
    if (first && !this.#setup)
      void setTimeout(SENDING_MS).then(() => this.#headStart?.openCaches(this.parseCaches));
    return session.number;
  }

  async #runNetworked(
    command: Parameters<Questions['runNetworked']>[0],
  ): Promise<ReturnType<Questions['runNetworked']>> {
    const { containers } = this.options;
    const needs = this.#setup?.python ?? this.#needs ?? fail('protocol', 'Python is not running');
    const mounts = simplify([...needs.mounts, ...readable(needs.mounts, command.paths)]);
    const kind = {
      image: await containers.image(command.image ?? needs.image),
      mounts,
      network: true,
      isolated: false,
    };
    return containers.run(kind, command);
  }
}
