import { LEVELS, MAIN_LOGGER } from './record.js';

// The part of Python's dictConfig that needs no Python; schemas/logging.schema.json describes it.

export type Level = number | string;

export interface FormatterConfig {
  readonly '()'?: string;
  readonly class?: string;
  readonly format?: string;
  readonly fmt?: string;
  readonly datefmt?: string;
  readonly style?: '%' | '{' | '$';
}

export interface FilterConfig {
  readonly '()'?: string;
  readonly name?: string;
  readonly level?: Level;
}

export interface HandlerConfig {
  readonly class: string;
  readonly level?: Level;
  readonly formatter?: string;
  readonly filters?: readonly string[];
  readonly stream?: string;
  readonly filename?: string;
  readonly mode?: string;
  readonly maxBytes?: number;
  readonly backupCount?: number;
}

export interface LoggerConfig {
  readonly level?: Level;
  readonly handlers?: readonly string[];
  readonly filters?: readonly string[];
  readonly propagate?: boolean;
  readonly bitbake_merge?: boolean;
}

export interface LogConfig {
  readonly bitbake_merge?: boolean;
  readonly formatters?: Readonly<Record<string, FormatterConfig>>;
  readonly filters?: Readonly<Record<string, FilterConfig>>;
  readonly handlers?: Readonly<Record<string, HandlerConfig>>;
  readonly loggers?: Readonly<Record<string, LoggerConfig>>;
  readonly root?: LoggerConfig;
}

export interface ConsoleSettings {
  /** The least severe level that is shown, before -q. */
  readonly threshold: number;
  readonly quiet: number;
  /** The loggers that -l names, without `BitBake.`. */
  readonly domains?: readonly string[];
  /** Another user interface prints the usual messages. */
  readonly delegated?: boolean;
  /** BB_CONSOLELOG. */
  readonly consoleLog?: string;
}

export const USUAL_FILTER = 'BitBake.usualFilter';

export function levelOf(level: Level | undefined): number {
  return typeof level === 'string'
    ? (LEVELS[level as keyof typeof LEVELS] ?? Number(level))
    : (level ?? LEVELS.NOTSET);
}

export function consoleLevel({
  threshold,
  quiet,
}: Pick<ConsoleSettings, 'threshold' | 'quiet'>): number {
  return quiet > 2 ? LEVELS.ERROR : quiet > 0 ? LEVELS.WARNING : threshold;
}

/** The handlers, filters and formatters have BitBake's names, since users' files refer to them. */
export function defaultConfig(settings: ConsoleSettings): LogConfig {
  const { threshold, domains = [], delegated, consoleLog } = settings;
  const shown = consoleLevel(settings);
  const formatter = { '()': 'bb.msg.BBLogFormatter', format: '%(levelname)s: %(message)s' };
  const below = (level: number): FilterConfig => ({ '()': 'bb.msg.LogFilterLTLevel', level });
  const nowhere = { class: 'logging.NullHandler' };
  const stream = (name: string, level: number, ...filters: string[]): HandlerConfig => ({
    class: 'logging.StreamHandler',
    stream: `ext://sys.${name}`,
    formatter: 'BitBake.consoleFormatter',
    level,
    filters,
  });
  const file = (level: number, filter: string): HandlerConfig =>
    consoleLog
      ? {
          class: 'logging.FileHandler',
          filename: consoleLog,
          formatter: 'BitBake.logfileFormatter',
          level,
          filters: [filter],
        }
      : nowhere;
  // Each further mention of a domain is one more level of detail.
  const depth = (domain: string): number => domains.filter((other) => other === domain).length;
  return {
    formatters: { 'BitBake.consoleFormatter': formatter, 'BitBake.logfileFormatter': formatter },
    filters: {
      'BitBake.stdoutFilter': below(LEVELS.ERROR),
      'BitBake.stderrFilter': { '()': 'bb.msg.LogFilterGEQLevel', level: LEVELS.ERROR },
      'BitBake.verbconsoleFilter': below(shown),
      'BitBake.verbconsolelogFilter': below(threshold),
      [USUAL_FILTER]: { '()': USUAL_FILTER, level: threshold },
    },
    handlers: {
      'BitBake.console': delegated
        ? nowhere
        : stream('stdout', shown, 'BitBake.stdoutFilter', USUAL_FILTER),
      'BitBake.errconsole': delegated ? nowhere : stream('stderr', shown, 'BitBake.stderrFilter'),
      'BitBake.verbconsole': stream(
        delegated ? 'stderr' : 'stdout',
        1,
        'BitBake.verbconsoleFilter',
      ),
      'BitBake.consolelog': file(threshold, USUAL_FILTER),
      'BitBake.verbconsolelog': file(1, 'BitBake.verbconsolelogFilter'),
    },
    loggers: {
      [MAIN_LOGGER]: {
        level: threshold,
        handlers: ['BitBake.console', 'BitBake.errconsole', 'BitBake.consolelog'],
      },
      ...Object.fromEntries(
        domains.map((domain) => [
          `${MAIN_LOGGER}.${domain}`,
          {
            level: LEVELS.DEBUG + 1 - depth(domain),
            handlers: ['BitBake.verbconsole', 'BitBake.verbconsolelog'],
          },
        ]),
      ),
    },
  };
}

function mergeLogger(base: LoggerConfig | undefined, added: LoggerConfig): LoggerConfig {
  if (!base || added.bitbake_merge === false) return added;
  return {
    ...base,
    ...added,
    level: Math.min(levelOf(base.level), levelOf(added.level ?? base.level)),
    handlers: [...new Set([...(base.handlers ?? []), ...(added.handlers ?? [])])],
    filters: [...(base.filters ?? []), ...(added.filters ?? [])],
  };
}

/** Lays the user's configuration over the default one, unless `bitbake_merge` is false. */
export function mergeConfig(base: LogConfig, user: LogConfig): LogConfig {
  if (user.bitbake_merge === false) return user;
  const loggers = Object.entries(user.loggers ?? {}).map(([name, logger]) => [
    name,
    mergeLogger(base.loggers?.[name], logger),
  ]);
  return {
    formatters: { ...base.formatters, ...user.formatters },
    filters: { ...base.filters, ...user.filters },
    handlers: { ...base.handlers, ...user.handlers },
    loggers: { ...base.loggers, ...Object.fromEntries(loggers) },
    root: user.root,
  };
}

/**
 * The loggers whose level is lower than the default, so that Python must send more of their
 * records.
 */
export function verboseLoggers(
  { loggers = {} }: LogConfig,
  threshold: number,
): Record<string, number> {
  const levels = Object.entries(loggers).map(
    ([name, { level }]) => [name, levelOf(level)] as const,
  );
  return Object.fromEntries(
    levels.filter(([name, level]) => level > 0 && (level < threshold || name !== MAIN_LOGGER)),
  );
}
