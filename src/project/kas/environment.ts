import type { Environment } from '../../common/paths.js';
import { words } from '../../common/text.js';
import { underBothNames } from '../../syntax/dialect.js';

const ADDITIONS = 'BB_ENV_PASSTHROUGH_ADDITIONS';
/** kas always passes these variables through. */
const ALWAYS_PASSED = [
  'DL_DIR',
  'SSTATE_DIR',
  'SSTATE_MIRRORS',
  'BB_NUMBER_THREADS',
  'PARALLEL_MAKE',
];

export interface KasEnvironment {
  /** `env`. Null lets a variable through without giving it a default. */
  readonly defaults: Readonly<Record<string, string | null>>;
  readonly buildDirectory: string;
  /** The folders that oe-init-build-env would put on PATH. */
  readonly programs: readonly string[];
}

export const passedNames = ({ defaults }: KasEnvironment): string[] => [
  ...ALWAYS_PASSED,
  ...Object.keys(defaults),
];

/**
 * The environment that the configuration is read in. The user's own values outrank the project's.
 */
export function withKasEnvironment(env: Environment, kas: KasEnvironment | undefined): Environment {
  if (!kas) return env;
  const values = Object.entries(kas.defaults).map(([name, value]) => [
    name,
    env[name] ?? value ?? undefined,
  ]);
  const given: Environment = { ...env, ...Object.fromEntries(values) };
  return {
    ...given,
    BBPATH: kas.buildDirectory,
    BUILDDIR: kas.buildDirectory,
    PATH: [...kas.programs, given['PATH'] ?? ''].join(':'),
    [ADDITIONS]: [
      ...new Set([...words(underBothNames(ADDITIONS, (name) => given[name])), ...passedNames(kas)]),
    ].join(' '),
  };
}
