import type { Environment } from '../common/paths.js';
import type { ExecutorEvent } from './executor.js';
import type { LockFile } from './lock-file.js';

/** What every executor is given. */
export interface ExecutorOptions {
  readonly env: Environment;
  readonly cacheDir: string;
  readonly lock: LockFile;
  readonly emit: (event: ExecutorEvent) => void;
  /** The folder of built-in images. By default Bakebox's own images/. */
  readonly imagesDir?: string;
}
