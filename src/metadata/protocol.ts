import type { MessagePort } from 'node:worker_threads';
import type { Diagnostic } from '../common/diagnostic.js';
import type { LogLevel } from '../common/messages.js';
import type { FileVersion } from '../inputs/file-version.js';
import type { PythonNeeds } from './configuration.js';
import type { EquivalenceQuestion } from '../services/hash-server.js';
import type { Drift } from './signature-inputs/instability.js';
import type { MirrorReport } from '../bridge/fetch/mirror-health.js';
import type { PrQuestion } from '../services/pr-service.js';
import type { RecipeDetails, VariantSource } from './recipe-details.js';

// What passes between the main thread and a metadata worker. The commands are the methods of
// worker/service.ts.

export interface WorkerData {
  readonly port: MessagePort;
  /** Open on the worker's FIFO. */
  readonly inbox: number;
  readonly channels: string;
}

/**
 * A message from Python or the parser that needs no reply. `session` identifies the task that sent
 * it.
 */
export type Notice =
  | {
      readonly notice: 'log';
      readonly session?: number;
      readonly level: LogLevel;
      readonly diagnostic: Diagnostic;
      /** Python's logger and numeric level, for BB_LOGCONFIG. */
      readonly logger?: string;
      readonly severity?: number;
      readonly once?: boolean;
    }
  | { readonly notice: 'logFile'; readonly session: number; readonly file: string }
  | {
      readonly notice: 'progress';
      readonly session: number;
      readonly percent: number;
      readonly rate: string | null;
    };

/**
 * The requests that a worker sends to the main thread, with their result types. Most come from
 * bakebox/host.py.
 */
export interface Questions {
  startPython(details: { needs: PythonNeeds; network: boolean }): number;
  runNetworked(details: {
    argv: string[];
    env: Record<string, string>;
    cwd: string | null;
    paths: string[];
    image: string | null;
  }): { code: number; stdout: string; stderr: string };
  hasGivenUpOnMirror(details: { server: string }): boolean;
  reportMirror(details: MirrorReport): void;
  pinnedRevision(details: { key: string }): string | null;
  recordRevision(details: { key: string; revision: string }): void;
  runInTaskImage(details: { argv: string[]; cwd: string; log: string; umask: number }): number;
  /** A download is missing or damaged. True if do_fetch, and then the task, will run again. */
  fetchAgain(details: { url: string }): boolean;
  /** These three are described in bakebox/host.py. */
  confirmWork(details: { tasks: string[]; isExact: boolean }): boolean;
  reportWork(details: { file: string; wasIdle: boolean }): void;
  tasksBehindResult(details: object): string[] | null;
  taskDependencies(details: object): unknown[];
  /** The name of the file, among the channels, that holds the signature generator's state. */
  signatureState(details: object): unknown;
  equivalence(details: EquivalenceQuestion): unknown;
  packageRevision(details: PrQuestion): unknown;
  reportUnihash(details: { unihash: string }): void;
}

export type Outcome = { readonly value: unknown } | { readonly error: Diagnostic };

export type ToWorker =
  | { readonly command: string; readonly id: number; readonly args: readonly unknown[] }
  | { readonly answer: number; readonly outcome: Outcome }
  | { readonly quit: true };

export type FromWorker =
  | { readonly reply: number; readonly outcome: Outcome }
  | {
      readonly ask: number;
      readonly question: keyof Questions;
      readonly details: unknown;
      readonly session?: number;
    }
  | Notice;

/** A result that the parse cache may keep for as long as `files` stay as they are. */
export interface Cacheable<T> {
  readonly value: T;
  readonly files: readonly FileVersion[];
  /** Set by BB_DONT_CACHE, or by an error that must be shown again. */
  readonly volatile: boolean;
}

export interface Description {
  readonly details: RecipeDetails;
  /**
   * The digest of what its base hashes are made of, unless that could not be stored. See
   * metadata/signature-inputs/store.ts.
   */
  readonly signatureInputs: string | undefined;
}

export interface TaskJob {
  readonly source: VariantSource;
  readonly task: string;
  readonly taskHash: string;
  readonly unihash: string;
  /** Set before the recipe is read: BUILDNAME, DATE and TIME. */
  readonly variables: Readonly<Record<string, string>>;
  /**
   * The metadata files that the signature was made from. A task never runs from any other version
   * of them.
   */
  readonly signedFiles: Readonly<Record<string, string | null>>;
  /** The digest of what the recipe was signed from, to check the task's own parse against. */
  readonly signatureInputs?: string;
  /** A task before it ran with metadata that its signature does not describe. */
  readonly unsound?: boolean;
  readonly imageEnv: Readonly<Record<string, string>>;
  /** The task's image has no Python, so its shell functions run in a container of their own. */
  readonly shellInTaskImage: boolean;
  readonly verbose: boolean;
  /** A source mirror to fill, in place of running the task's functions. */
  readonly mirror?: string;
  /** Set for a do_fetch that runs because a later task could not use a download. */
  readonly fetchingAgain?: boolean;
}

/** What a task told its worker. A task that was killed has not `ended`. */
export interface TaskReport {
  ended: boolean;
  failure?: Diagnostic;
  /** As the container sees it. */
  logFile?: string;
  /** Where its own parse differed from the one that it was signed from. */
  drifts?: readonly Drift[];
}
