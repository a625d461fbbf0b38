import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import type { Configuration } from '../metadata/configuration.js';
import type { BuildEvent, Emit } from '../run/events.js';
import { jsonLines, type Interface } from './interfaces.js';
import { defaultConfig, talkativeLoggers, type ConsoleSettings } from './log/config.js';
import { LogFile } from './log/file.js';
import { isUsual, severityOf, type LogRecord } from './log/record.js';
import { LogRouter } from './log/router.js';
import { Narrator } from './narrator.js';
import type { Streams } from './text.js';

const LATEST_LOG = 'console-latest.log';

export interface DisplayOptions extends Streams, Pick<ConsoleSettings, 'threshold' | 'quiet' | 'domains'> {
  readonly cwd: string;
  /** By default the console is BitBake's. */
  readonly interface?: Interface;
  /** Whether to write BB_CONSOLELOG. */
  readonly keepsLog: boolean;
  /** A file that gets every event as a line of JSON. */
  readonly eventLog?: string;
}

/** Takes a command's events to its user interface, and to the logs that BB_CONSOLELOG and BB_LOGCONFIG ask for. */
export class Display {
  readonly #options: DisplayOptions;
  readonly #settings: ConsoleSettings;
  readonly #narrator: Narrator;
  readonly #interface: Emit | undefined;
  readonly #eventLog: { readonly file: LogFile; readonly emit: Emit } | undefined;
  #router: LogRouter;
  /** What was said before the configuration named the logs. */
  #early: LogRecord[] | undefined = [];

  constructor(options: DisplayOptions) {
    const { cwd, eventLog, err } = options;
    this.#options = options;
    this.#settings = { ...options, delegated: options.interface !== undefined };
    this.#router = new LogRouter(defaultConfig(this.#settings), options, cwd);
    this.#interface = options.interface?.(options);
    const file = eventLog === undefined ? undefined : new LogFile(path.resolve(cwd, eventLog), { overwrite: true }, err);
    this.#eventLog = file && { file, emit: jsonLines((text) => file.write(text)) };
    this.#narrator = new Narrator((record) => {
      this.#early?.push(record);
      this.#router.route(record);
    }, options.quiet > 0);
  }

  /** The levels that -l gives loggers. */
  get loggers(): Record<string, number> {
    return talkativeLoggers(defaultConfig(this.#settings), this.#options.threshold);
  }

  readonly emit = (event: BuildEvent): void => {
    this.#eventLog?.emit(event);
    const usual = event.type !== 'message'
      || isUsual({ level: severityOf(event), fromTask: event.task !== undefined }, this.#options.threshold);
    if (usual) this.#interface?.(event);
    this.#narrator.tell(event);
  };

  /** Opens the logs. Gives the levels of BB_LOGCONFIG's loggers, if there is one. */
  async configure({ settings, origins }: Configuration): Promise<Record<string, number> | undefined> {
    const { cwd, keepsLog, threshold } = this.#options;
    const consoleLog = keepsLog && settings.BB_CONSOLELOG ? path.resolve(cwd, settings.BB_CONSOLELOG) : undefined;
    if (consoleLog?.includes('${')) {
      fail('bad-value', `BB_CONSOLELOG is "${settings.BB_CONSOLELOG}", which refers to a variable that is not set`, {
        position: origins['BB_CONSOLELOG'], remedy: 'Set that variable, or leave it out.',
      });
    }
    let config = defaultConfig({ ...this.#settings, consoleLog });
    if (settings.BB_LOGCONFIG) {
      const { readLogConfig } = await import('./log/config-file.js');
      config = await readLogConfig(path.resolve(cwd, settings.BB_LOGCONFIG), origins['BB_LOGCONFIG'], config);
    }
    this.#router = new LogRouter(config, this.#options, cwd);
    for (const record of this.#early ?? []) this.#router.route(record, true);
    this.#early = undefined;
    if (consoleLog) markLatest(consoleLog);
    return settings.BB_LOGCONFIG ? talkativeLoggers(config, threshold) : undefined;
  }

  close(): void {
    this.#narrator.sumUp();
    this.#router.close();
    this.#eventLog?.file.close();
  }
}

function markLatest(log: string): void {
  const link = path.join(path.dirname(log), LATEST_LOG);
  if (link === log || !fs.statSync(log, { throwIfNoEntry: false })?.isFile()) return;
  try {
    fs.rmSync(link, { force: true });
    fs.symlinkSync(path.basename(log), link);
  } catch {
    // The link is a convenience, and some file systems have none.
  }
}
