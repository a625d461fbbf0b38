import type { Containers } from '../bridge/containers.js';
import { readable, simplify } from '../bridge/mounts.js';
import type { SessionExit, SessionRequest } from '../bridge/resident.js';
import { fail, messageOf } from '../common/diagnostic.js';
import type { MessageEvent } from '../common/messages.js';
import type { ConfigurationRequest, PythonNeeds, Setup } from './configuration.js';
import type { Notice, Questions } from './protocol.js';
import type { WorkerThread } from './worker-thread.js';
import { debugSetting } from '../common/settings.js';

let commands = 0;

/** The least severe of Python's log levels to pass on, overall and for particular loggers. */
export interface LogLevels {
  readonly logLevel: number;
  readonly loggers?: Readonly<Record<string, number>>;
}

export interface PythonSessionsOptions {
  readonly containers: Containers;
  readonly request: ConfigurationRequest;
  readonly levels: LogLevels;
  readonly emit: (event: MessageEvent) => void;
}

/**
 * Starts the Python processes that workers call on for inline Python, anonymous functions and event
 * handlers, and passes on what Python logs.
 */
export class PythonSessions {
  loggers: Readonly<Record<string, number>>;
  /** What the latest session was started with. Undefined if none has been. */
  lastNeeds: PythonNeeds | undefined;
  readonly #options: PythonSessionsOptions;
  /** The messages that are to be shown only once, and have been. */
  readonly #shown = new Set<string>();
  /** One command's sessions share a container, but not with what an earlier command left. */
  readonly #group = `parsing ${++commands}`;
  #setup: Setup | undefined;

  constructor(options: PythonSessionsOptions) {
    this.#options = options;
    this.loggers = options.levels.loggers ?? {};
  }

  configured(setup: Setup): void {
    this.#setup = setup;
  }

  /** Gives the session's number. */
  async start(worker: WorkerThread, needs: PythonNeeds, network: boolean): Promise<number> {
    const { containers } = this.#options;
    this.lastNeeds = needs;
    const wanted = { image: await containers.image(needs.image), mounts: needs.mounts, network };
    const { lease, kind } = await containers.leaseWithPython(wanted, ['default'], this.#group);
    const session = containers.startSession(lease, kind, this.basicRequest(worker, needs));
    const ended = session.exit.catch((error: unknown): SessionExit => ({
      code: 1,
      output: [messageOf(error)],
    }));
    void ended.then(({ code, containerLost, output = [] }) => {
      const how = containerLost?.outOfMemory
        ? 'it ran out of memory'
        : `its exit status was ${code}`;
      worker.crashOutput = [how, ...output];
      worker.sessionEnded(session.number);
    });
    return session.number;
  }

  /** Runs one command for a session, in a container like its own but with the network. */
  async runNetworked(
    command: Parameters<Questions['runNetworked']>[0],
  ): Promise<ReturnType<Questions['runNetworked']>> {
    const { containers } = this.#options;
    const needs =
      this.#setup?.python ?? this.lastNeeds ?? fail('protocol', 'Python is not running');
    const mounts = simplify([...needs.mounts, ...readable(needs.mounts, command.paths)]);
    const image = await containers.image(command.image ?? needs.image);
    return containers.run({ image, mounts, network: true }, command);
  }

  /**
   * Where containers have copies of this machine's files, brings those of running sessions up to
   * date.
   */
  refreshFiles(): Promise<void> {
    return this.#options.containers.pool.refresh();
  }

  /** What every session is told, a task's too. */
  basicRequest(worker: WorkerThread, needs: PythonNeeds): Omit<SessionRequest, 'session'> {
    const { request, levels } = this.#options;
    return {
      inbox: worker.inbox,
      cwd: request.project.buildDirectory,
      env: needs.env,
      libraries: this.#setup?.libraries ?? [],
      changes: needs.changes ?? [],
      settings: {
        release: needs.release,
        tracking: request.tracking,
        logLevel: levels.logLevel,
        loggers: this.loggers,
        debug: debugSetting(request.env),
      },
    };
  }

  /** Emits what Python logged. `task` is the label of the task that it came from. */
  relay(notice: Notice, task?: string): void {
    if (notice.notice !== 'log') return;
    const { level, diagnostic, logger, severity, once } = notice;
    if (once) {
      const text = JSON.stringify([diagnostic.message, diagnostic.position]);
      if (this.#shown.has(text)) return;
      this.#shown.add(text);
    }
    this.#options.emit({ type: 'message', level, diagnostic, logger, severity, task });
  }
}
