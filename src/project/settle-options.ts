import type { Environment } from '../common/paths.js';
import type { LockFile } from '../container/lock-file.js';
import type { Containers } from '../bridge/containers.js';
import type { MessageEvent } from '../common/messages.js';
import type { Aliases } from './aliases.js';

/** What is needed to check out a project's repositories and write its generated files. */
export interface SettleOptions {
  readonly env: Environment;
  readonly aliases: Aliases;
  readonly containers: Containers;
  readonly lock: LockFile;
  readonly emit: (event: MessageEvent) => void;
  readonly signal?: AbortSignal;
  readonly pins?: 'frozen' | 'refresh';
  /** A target here such as mc:NAME:RECIPE enables that configuration in a kas project. */
  readonly commandLine?: readonly string[];
  /**
   * Waits for any build that is running, and keeps others out. Called before anything that a build
   * reads is changed.
   */
  readonly exclude: () => Promise<void>;
}
