import type { Containers } from '../bridge/containers.js';
import { MirrorHealth } from '../bridge/fetch/mirror-health.js';
import type { CleanUps } from '../common/clean-ups.js';
import { warningsTo } from '../common/messages.js';
import { derivedCachesSetting } from '../common/settings.js';
import { stateDirectory } from '../project/project.js';
import { HashServer } from '../services/hash-server.js';
import { PrService } from '../services/pr-service.js';
import type { ConfigurationRequest } from './configuration.js';
import type { MetadataEvent } from './events.js';
import { HeadStart } from './head-start.js';
import { Metadata } from './metadata.js';
import type { ParseCache } from './parse-cache.js';
import { ParseCaches } from './parse-caches.js';
import { Recipes } from './recipes.js';
import type { Revisions } from './revisions.js';
import { Router } from './router.js';
import { PythonSessions, type LogLevels } from './sessions.js';
import { TaskSessions } from './task-sessions.js';
import type { WorkerThread } from './worker-thread.js';
import { Workers } from './workers.js';

export interface MetadataOptions {
  readonly request: ConfigurationRequest;
  readonly containers: Containers;
  readonly revisions: Revisions;
  readonly levels: LogLevels;
  /**
   * Set if another command will follow in this process, as in the server: what is kept between
   * them.
   */
  readonly kept?: {
    readonly threads: WorkerThread[];
    readonly parseCaches: Map<string, ParseCache<unknown>>;
  };
  readonly emit: (event: MetadataEvent) => void;
}

/** The parts that serve one project's metadata during one command. */
export interface MetadataParts {
  readonly metadata: Metadata;
  readonly recipes: Recipes;
  readonly taskSessions: TaskSessions;
  readonly prService: PrService;
  readonly workers: Workers;
  /** Reads the configuration. */
  configure(): Promise<void>;
  /**
   * Starts to remove the parser's container, which takes a while, when the command expects to need
   * no more Python. If it does after all, a new one is started.
   */
  releasePython(): Promise<void>;
}

/** Makes the parts and connects them. Nothing is read until `configure` is called. */
export function openMetadata(options: MetadataOptions, cleanUps: CleanUps): MetadataParts {
  const { request, containers, revisions, levels, kept, emit } = options;
  const warn = warningsTo(emit);
  const persistentDirectory = (): string => {
    const { PERSISTENT_DIR, CACHE } = metadata.main.settings;
    return PERSISTENT_DIR || CACHE || stateDirectory(request.project);
  };
  const prService = new PrService(() => metadata.main, persistentDirectory);
  const hashServer = new HashServer({
    settings: () => metadata.main.settings,
    env: request.env,
    directory: persistentDirectory,
    warn,
  });
  const mirrors = new MirrorHealth(warn);
  const usesCaches = derivedCachesSetting(request.env);
  const headStart = usesCaches && !kept ? new HeadStart(request) : undefined;
  const cacheDirectory = usesCaches ? stateDirectory(request.project) : undefined;
  const caches = new ParseCaches(cacheDirectory, kept?.parseCaches, headStart);
  const sessions = new PythonSessions({ containers, request, levels, emit });

  const router = new Router({
    notice: (notice) => sessions.relay(notice),
    answers: {
      startPython: async ({ needs, network }, worker) => {
        const session = await sessions.start(worker, needs, network);
        // Once the worker has this answer, it and Python are busy and this thread is idle.
        setImmediate(() => caches.preload());
        return session;
      },
      runNetworked: (command) => sessions.runNetworked(command),
      equivalence: (question) => hashServer.answer(question),
      packageRevision: (question) => prService.answer(question),
      hasGivenUpOnMirror: ({ server }) => mirrors.hasGivenUpOn(server),
      reportMirror: (report) => mirrors.report(report),
      pinnedRevision: ({ key }) => revisions.pinned(key),
      recordRevision: ({ key, revision }) => revisions.record(key, revision),
    },
  });
  const workers = new Workers(containers.channels, router, kept?.threads);
  const metadata: Metadata = new Metadata(request, workers, sessions);
  cleanUps.add(() => hashServer.close());
  cleanUps.add(() => prService.close());
  cleanUps.add(() => workers.close());

  return {
    metadata,
    prService,
    workers,
    recipes: new Recipes({ metadata, workers, containers, caches, emit }),
    taskSessions: new TaskSessions(containers, sessions, workers, router),
    async configure() {
      headStart?.warmPython(containers);
      await metadata.configure();
      headStart?.noteConfiguration(metadata.setup.files, sessions.lastNeeds);
    },
    async releasePython() {
      if (!sessions.lastNeeds || kept) return;
      await workers.primary.call('releasePython');
      containers.pool.discard();
    },
  };
}
