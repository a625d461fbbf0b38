import fs from 'node:fs';
import { fail, type Position } from '../../common/diagnostic.js';
import { YamlFile } from '../../project/yaml-file.js';
import { levelOf, mergeConfig, type Level, type LogConfig, type LoggerConfig } from './config.js';
import { FILTER_CLASSES, FORMATTER_CLASSES, HANDLER_CLASSES } from './router.js';
import { LEVELS } from './record.js';

type Keys = readonly (string | number)[];

/** Reads the file that BB_LOGCONFIG names, which is JSON or YAML, and lays it over `base`. */
export async function readLogConfig(
  file: string,
  origin: Position | undefined,
  base: LogConfig,
): Promise<LogConfig> {
  if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) {
    fail('log-config', `BB_LOGCONFIG names ${file}, which is not a file`, {
      position: origin,
      remedy: 'Give an absolute path, or one relative to the current directory.',
    });
  }
  const yaml = new YamlFile(file);
  const user = await yaml.validated<LogConfig>('logging.schema.json');
  const merged = mergeConfig(base, user);

  const oneOf = (
    value: string | undefined,
    known: readonly string[],
    kind: string,
    keys: Keys,
  ): void => {
    if (value === undefined || known.includes(value)) return;
    fail('log-config', `there is no ${kind} named ${value}`, {
      position: yaml.positionOf(keys),
      remedy: known.length > 0 ? `Use one of ${known.join(', ')}.` : 'Define it in this file.',
    });
  };
  const checkLevel = (level: Level | undefined, keys: Keys): void => {
    if (Number.isNaN(levelOf(level)))
      oneOf(String(level), Object.keys(LEVELS), 'level', [...keys, 'level']);
  };
  const checkReferences = (
    { level, handlers = [], filters = [] }: LoggerConfig,
    keys: Keys,
  ): void => {
    checkLevel(level, keys);
    handlers.forEach((name, at) =>
      oneOf(name, Object.keys(merged.handlers ?? {}), 'handler', [...keys, 'handlers', at]),
    );
    filters.forEach((name, at) =>
      oneOf(name, Object.keys(merged.filters ?? {}), 'filter', [...keys, 'filters', at]),
    );
  };
  for (const [name, formatter] of Object.entries(user.formatters ?? {}))
    for (const key of ['()', 'class'] as const)
      oneOf(formatter[key], FORMATTER_CLASSES, 'formatter class', ['formatters', name, key]);
  for (const [name, filter] of Object.entries(user.filters ?? {})) {
    oneOf(filter['()'], FILTER_CLASSES, 'filter class', ['filters', name, '()']);
    checkLevel(filter.level, ['filters', name]);
  }
  for (const [name, handler] of Object.entries(user.handlers ?? {})) {
    const keys = ['handlers', name];
    oneOf(handler.class, HANDLER_CLASSES, 'handler class', [...keys, 'class']);
    oneOf(handler.formatter, Object.keys(merged.formatters ?? {}), 'formatter', [
      ...keys,
      'formatter',
    ]);
    oneOf(handler.stream, ['ext://sys.stdout', 'ext://sys.stderr'], 'stream', [...keys, 'stream']);
    checkReferences({ level: handler.level, filters: handler.filters }, keys);
    if (handler.class.endsWith('FileHandler') && !handler.filename)
      fail('log-config', `the handler ${name} names no file`, {
        position: yaml.positionOf(keys),
        remedy: 'Give it a filename.',
      });
  }
  for (const [name, logger] of Object.entries(user.loggers ?? {}))
    checkReferences(logger, ['loggers', name]);
  checkReferences(user.root ?? {}, ['root']);
  return merged;
}
