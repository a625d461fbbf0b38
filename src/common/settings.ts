// The one place that reads these settings from the environment. Code that wants another value
// passes an option, and never changes the environment.

export type Environment = Readonly<Record<string, string | undefined>>;

/** What decides which project a command works on. */
export interface ProjectLocation {
  readonly cwd: string;
  readonly env: Environment;
  /** kas files joined by colons, a bakebox.yaml or a folder. By default BAKEBOX_PROJECT. */
  readonly project?: string;
}

/** The project that the user named, if any. */
export function projectSetting({ project, env }: ProjectLocation): string | undefined {
  return project || env['BAKEBOX_PROJECT'] || undefined;
}

/** The option, or else BAKEBOX_EXECUTOR, or else `auto`. The caller checks the name. */
export function executorSetting(options: { executor?: string; env: Environment }): string {
  return options.executor ?? (options.env['BAKEBOX_EXECUTOR'] || 'auto');
}

/** BAKEBOX_IMAGE as the user wrote it. It overrides the project's image. */
export function imageSetting(env: Environment): string | undefined {
  return env['BAKEBOX_IMAGE'] || undefined;
}

/** BAKEBOX_DIALECT as the user wrote it. The caller checks the name. */
export function dialectSetting(env: Environment): string | undefined {
  return env['BAKEBOX_DIALECT'] || undefined;
}

export const RELEASE_SETTING = 'BAKEBOX_BITBAKE_RELEASE';

/** BAKEBOX_BITBAKE_RELEASE as the user wrote it. The caller checks the name. */
export function releaseSetting(env: Environment): string | undefined {
  return env[RELEASE_SETTING] || undefined;
}

/** Whether BAKEBOX_DEBUG asks for stack traces. */
export function debugSetting(env: Environment): boolean {
  return Boolean(env['BAKEBOX_DEBUG']);
}

/**
 * False if BAKEBOX_DERIVED_CACHES is 0. No cache of what Bakebox can work out again, such as the
 * parse cache, is then read or written.
 */
export function derivedCachesSetting(env: Environment): boolean {
  return env['BAKEBOX_DERIVED_CACHES'] !== '0';
}

/** The settings that affect how the configuration is read. A Swarm node needs the same values. */
export const CONFIGURATION_SETTINGS: readonly string[] = [
  'BAKEBOX_DEBUG',
  'BAKEBOX_DERIVED_CACHES',
  'BAKEBOX_DIALECT',
  'BAKEBOX_IMAGE',
];

const TEAM_CACHE_MODES = new Map([
  ['read', false],
  ['read-only', false],
  ['write', true],
  ['read-write', true],
]);

export interface TeamCacheSetting {
  /** A folder or a URL. */
  readonly place: string;
  readonly mode: string;
  /** Undefined if the mode is not a known one. */
  readonly writable: boolean | undefined;
}

/**
 * Undefined if there is no team cache. These two can also be set in the configuration, so the
 * caller says how to look them up.
 */
export function teamCacheSetting(
  lookUp: (name: 'BAKEBOX_TEAM_CACHE' | 'BAKEBOX_TEAM_CACHE_MODE') => string | undefined,
): TeamCacheSetting | undefined {
  const place = lookUp('BAKEBOX_TEAM_CACHE');
  if (!place || place === 'off') return undefined;
  const mode = lookUp('BAKEBOX_TEAM_CACHE_MODE') ?? 'read';
  return { place, mode, writable: TEAM_CACHE_MODES.get(mode) };
}
