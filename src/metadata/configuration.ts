import os from 'node:os';
import { fail } from '../common/diagnostic.js';
import type { Environment } from '../common/paths.js';
import type { Release } from '../common/release.js';
import type { PackagePlace, ProcessChanges } from '../bridge/process-changes.js';
import type { Mount } from '../container/executor.js';
import type { Library } from '../datastore/value.js';
import type { Dialect } from '../syntax/dialect.js';
import type { FileVersion } from '../inputs/file-version.js';
import type { Project } from '../project/project.js';
import { HASH_SERVER_SETTINGS } from '../services/hash-server.js';

/** What a worker needs in order to read the configuration. */
export interface ConfigurationRequest {
  readonly project: Project;
  readonly env: Environment;
  readonly cacheDirectory: string;
  /** Files read before and after bitbake.conf. */
  readonly before: readonly string[];
  readonly after: readonly string[];
  /** Whether to keep the history of each variable. */
  readonly tracking: boolean;
  readonly commandLine: readonly string[];
}

export interface Layer {
  readonly name: string;
  readonly directory: string | undefined;
  /** A Python regular expression for the layer's files. Empty for a layer with no recipes. */
  readonly pattern: string;
  readonly priority: number;
}

/** What Python needs of its container while it reads metadata. */
export interface PythonNeeds {
  readonly image: string;
  readonly mounts: readonly Mount[];
  readonly env: Readonly<Record<string, string>>;
  /** The BitBake release that the metadata was written for. */
  readonly release: Release;
  /** What the configuration's Python has done to its own process, oldest first. */
  readonly changes?: readonly ProcessChanges[];
}

/** The variables that the main thread acts on. Renamed ones are under their modern names. */
export const SETTINGS = [
  'BAKEBOX_FRESH_CONTAINERS',
  'BBINCLUDELOGS',
  'BBINCLUDELOGS_LINES',
  'BBMASK',
  'BBTARGETS',
  'BB_CONSOLELOG',
  'BB_DANGLINGAPPENDS_WARNONLY',
  'BB_DISKMON_DIRS',
  'BB_DISKMON_WARNINTERVAL',
  'BB_HASHCHECK_FUNCTION',
  'BB_HEARTBEAT_EVENT',
  'PRSERV_UPSTREAM',
  ...HASH_SERVER_SETTINGS,
  'BB_LOGCONFIG',
  'BB_NICE_LEVEL',
  'BB_NUMBER_PARSE_THREADS',
  'BB_NUMBER_THREADS',
  'BB_SCHEDULER',
  'BB_SCHEDULERS',
  'BB_SETSCENE_DEPVALID',
  'BB_SETSCENE_VERIFY_FUNCTION2',
  'BB_SIGNATURE_HANDLER',
  'BB_SIGNATURE_LOCAL_DIRS_EXCLUDE',
  'BB_STAMP_POLICY',
  'BB_STAMP_WHITELIST',
  'BB_TASKHASH_IGNORE_TASKS',
  'BB_VERBOSE_LOGS',
  'CACHE',
  'DL_DIR',
  'PERSISTENT_DIR',
  'BB_SERVER_TIMEOUT',
  'PRSERV_HOST',
  'SSTATE_DIR',
  'TMPDIR',
  'BB_LOADFACTOR_MAX',
  'BB_PRESSURE_MAX_CPU',
  'BB_PRESSURE_MAX_IO',
  'BB_PRESSURE_MAX_MEMORY',
  'BB_SETSCENE_ENFORCE',
  'BB_SETSCENE_ENFORCE_IGNORE_TASKS',
] as const;

/** Every variable of these families is a setting too. */
export const SETTING_FAMILIES =
  /^BAKEBOX_(TEAM_CACHE|SWARM|ENGINE|MEMORY_BUDGET|SBOM|PROVENANCE)[A-Z_]*$/;

export type OwnSetting = `BAKEBOX_${string}`;
export type Settings = Readonly<Partial<Record<(typeof SETTINGS)[number] | OwnSetting, string>>>;

/** One configuration: the default, or one that BBMULTICONFIG names. */
export interface Configuration {
  readonly multiconfig: string;
  /** Changes whenever a recipe could parse differently for any reason but its own files. */
  readonly hash: string;
  readonly settings: Settings;
  /** Where each of `settings` was assigned, as `file:line`, for messages. */
  readonly origins: Readonly<
    Record<string, { readonly file: string; readonly line?: number } | undefined>
  >;
  /** See Catalog.settings. */
  readonly planSettings: Readonly<Record<string, string>>;
  readonly layers: readonly Layer[];
  /** BBFILES, from the lowest priority to the highest. */
  readonly filePatterns: readonly string[];
  /** The events that some handler wants; `*` stands for all. */
  readonly observedEvents: readonly string[];
}

export interface Setup {
  readonly dialect: Dialect;
  readonly python: PythonNeeds;
  /** What tasks see before their recipe and their own flags add to it. */
  readonly taskMounts: readonly Mount[];
  readonly libraries: readonly Library[];
  /** The layers' packages that the configuration's Python imported. */
  readonly importedPackages: readonly PackagePlace[];
  /** The default configuration comes first. */
  readonly configurations: readonly [Configuration, ...Configuration[]];
  /** Every file that was read or looked for. */
  readonly files: readonly string[];
  /**
   * Those files as they were read, if the configuration depends on nothing else but the request.
   */
  readonly madeFrom?: readonly FileVersion[];
}

export function observes(configuration: Configuration, event: string): boolean {
  return configuration.observedEvents.some((wanted) => wanted === '*' || wanted === event);
}

/** A setting that is a whole number above 0. By default, the number of processors. */
export function countSetting(configuration: Configuration, name: keyof Settings): number {
  const text = configuration.settings[name]?.trim();
  if (!text) return os.availableParallelism();
  if (/^\d+$/.test(text) && Number(text) > 0) return Number(text);
  return fail('bad-value', `${name} is "${text}"`, {
    position: configuration.origins[name],
    remedy: 'Give a whole number above 0.',
  });
}
