import path from 'node:path';
import { printable, type Streams } from '../text.js';
import {
  levelOf,
  USUAL_FILTER,
  type FilterConfig,
  type HandlerConfig,
  type LogConfig,
  type LoggerConfig,
} from './config.js';
import { LogFile } from './file.js';
import { formatterFor } from './formatter.js';
import { isUsual, LEVELS, type LogRecord } from './record.js';

export const FORMATTER_CLASSES = ['logging.Formatter', 'bb.msg.BBLogFormatter'];
export const FILTER_CLASSES = [
  'logging.Filter',
  'bb.msg.LogFilterLTLevel',
  'bb.msg.LogFilterGEQLevel',
  'bb.msg.LogFilterShowOnce',
];
export const HANDLER_CLASSES = [
  'logging.StreamHandler',
  'logging.FileHandler',
  'logging.handlers.RotatingFileHandler',
  'logging.handlers.WatchedFileHandler',
  'logging.NullHandler',
];

interface Handler {
  readonly toFile: boolean;
  handle(record: LogRecord): void;
}

function passes(filter: FilterConfig, record: LogRecord): boolean {
  switch (filter['()']) {
    case 'bb.msg.LogFilterLTLevel':
      return record.level < levelOf(filter.level);
    case 'bb.msg.LogFilterGEQLevel':
      return record.level >= levelOf(filter.level);
    case USUAL_FILTER:
      return isUsual(record, levelOf(filter.level));
    default:
      return !filter.name || `${record.logger}.`.startsWith(`${filter.name}.`);
  }
}

/** Takes each record up its chain of loggers to their handlers, as Python's logging does. */
export class LogRouter {
  readonly #config: LogConfig;
  readonly #handlers = new Map<string, Handler>();
  readonly #files: LogFile[] = [];

  /** A relative file name starts at `directory`. */
  constructor(config: LogConfig, streams: Streams, directory: string) {
    this.#config = config;
    try {
      for (const [name, handler] of Object.entries(config.handlers ?? {}))
        if (handler.class !== 'logging.NullHandler')
          this.#handlers.set(name, this.#open(handler, streams, directory));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** `filesOnly` is for a record that the console has had already, or shows in another way. */
  route(record: LogRecord, filesOnly = false): void {
    const { loggers = {}, root = {} } = this.#config;
    const names = record.logger
      .split('.')
      .map((_, index, parts) => parts.slice(0, parts.length - index).join('.'));
    const chain: LoggerConfig[] = [
      ...names.map((name) => loggers[name] ?? {}),
      loggers[''] ?? root,
    ];
    const least =
      chain.map(({ level }) => levelOf(level)).find((level) => level > 0) ?? LEVELS.WARNING;
    if (record.level < least || !this.#passes(chain[0]?.filters, record)) return;
    for (const { handlers = [], propagate = true } of chain) {
      for (const handler of handlers.map((name) => this.#handlers.get(name)))
        if (handler && (handler.toFile || !filesOnly)) handler.handle(record);
      if (!propagate) return;
    }
  }

  close(): void {
    for (const file of this.#files) file.close();
  }

  #passes(filters: readonly string[] = [], record: LogRecord): boolean {
    return filters.every((name) => passes(this.#config.filters?.[name] ?? {}, record));
  }

  #open(config: HandlerConfig, { out, err }: Streams, directory: string): Handler {
    const { filename, mode, maxBytes, backupCount, stream, filters, formatter = '' } = config;
    const file = config.class.endsWith('FileHandler')
      ? new LogFile(
          path.resolve(directory, filename ?? ''),
          { overwrite: mode?.startsWith('w'), maxBytes, backupCount },
          err,
        )
      : undefined;
    if (file) this.#files.push(file);
    const format = formatterFor(this.#config.formatters?.[formatter]);
    const write = file
      ? (text: string) => file.write(text)
      : stream === 'ext://sys.stdout'
        ? out
        : err;
    return {
      toFile: file !== undefined,
      handle: (record) => {
        if (record.level >= levelOf(config.level) && this.#passes(filters, record))
          write(`${printable(format(record))}\n`);
      },
    };
  }
}
