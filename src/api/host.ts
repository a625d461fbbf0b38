import type { ProjectLocation } from '../common/settings.js';
import type { Workspace, WorkspaceOptions } from '../engine/workspace.js';
import type { Configuration } from '../metadata/configuration.js';

export type { StartRecording } from '../engine/messages.js';
export type { Emit } from '../run/events.js';

/** How the user wants the project opened, whatever the operation. */
export type OpenSettings = Pick<
  WorkspaceOptions,
  'executor' | 'before' | 'after' | 'pins' | 'verbose' | 'commandLine'
>;

/** `record` is required, so that no caller can forget to record its builds. */
export type HostOptions = ProjectLocation &
  OpenSettings &
  Pick<WorkspaceOptions, 'signal' | 'logLevel' | 'runtimeCache'> &
  Required<Pick<WorkspaceOptions, 'record'>>;

/** What one operation needs of its workspace. These override the host's options. */
export type Needs = Partial<
  Pick<
    WorkspaceOptions,
    'exclusive' | 'history' | 'runtimeCache' | 'after' | 'pins' | 'emit' | 'signal'
  >
>;

type Loggers = NonNullable<WorkspaceOptions['loggers']>;

/** Shows one operation to the user. */
export interface Observer extends Pick<WorkspaceOptions, 'emit' | 'loggers'> {
  /** Called once the configuration is read. It may return new levels for Python's loggers. */
  configured?(configuration: Configuration): Promise<Loggers | undefined> | undefined;
  /** Called if the operation returned, but reported errors on its way. */
  reportedErrors?(): void;
  /** Called last, whatever the outcome. */
  closed?(): void;
}

/**
 * Opens the project for the operations in api/. The library and the commands each make a host, and
 * pass it to the operation that they want.
 */
export class Host {
  constructor(
    readonly options: HostOptions,
    /** Called each time that the project is opened, which a watch does for every build. */
    private readonly observe?: () => Promise<Observer>,
  ) {}

  get location(): ProjectLocation {
    const { cwd, env, project } = this.options;
    return { cwd, env, project };
  }

  /** For api/ only. The workspace is closed when `work` ends. */
  async open<T>(needs: Needs, work: (workspace: Workspace) => Promise<T>): Promise<T> {
    const { withWorkspace } = await import('../engine/workspace.js');
    const observer = await this.observe?.();
    const options: WorkspaceOptions = {
      ...this.options,
      ...needs,
      signal: this.options.signal ?? needs.signal,
      emit: observer?.emit ?? needs.emit ?? (() => undefined),
      loggers: observer?.loggers,
    };
    return withWorkspace(options, async (workspace) => {
      const loggers = await observer?.configured?.(workspace.metadata.main);
      if (loggers) await workspace.metadata.setLoggers(loggers);
      const result = await work(workspace);
      if (workspace.errors() > 0) observer?.reportedErrors?.();
      return result;
    }).finally(() => observer?.closed?.());
  }
}
