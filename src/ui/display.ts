import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import type { Configuration } from '../metadata/configuration.js';
import type { BuildEvent, Emit } from '../run/events.js';
import { annotator, defused } from './annotations.js';
import { jsonLines, type Interface } from './interfaces.js';
import { JUnitReport } from './junit.js';
import type { Terminal } from './live/status.js';
import { LiveView } from './live/view.js';
import { defaultConfig, verboseLoggers, type ConsoleSettings } from './log/config.js';
import { LogFile } from './log/file.js';
import { isUsual, severityOf, type LogRecord } from './log/record.js';
import { LogRouter } from './log/router.js';
import { Narrator } from './narrator.js';
import { recap } from './summary.js';
import { printable, type Streams } from './text.js';

const LATEST_LOG = 'console-latest.log';

export interface DisplayOptions
  extends Streams, Pick<ConsoleSettings, 'threshold' | 'quiet' | 'domains'> {
  readonly cwd: string;
  /** By default the console is BitBake's. */
  readonly interface?: Interface;
  /** Whether to write BB_CONSOLELOG. */
  readonly keepsLog: boolean;
  /** A file, or a stream, that gets every event as a line of JSON. */
  readonly eventLog?: string | Streams['out'];
  /** For the live view. */
  readonly terminal?: Terminal;
  readonly junit?: string;
  /** Asks for GitHub's annotations, with files named from this folder. */
  readonly checkout?: string;
}

/**
 * Takes a command's events to its user interface, and to the logs that BB_CONSOLELOG and
 * BB_LOGCONFIG ask for.
 */
export class Display {
  readonly #options: DisplayOptions;
  readonly #settings: ConsoleSettings;
  readonly #narrator: Narrator;
  readonly #interface: Emit | undefined;
  /** Listeners that get every event, whatever its level. */
  readonly #listeners: Emit[] = [];
  readonly #closers: (() => void)[] = [];
  readonly #view: LiveView | undefined;
  #router: LogRouter;
  /** Records from before the configuration was read, kept until the log files are open. */
  #early: LogRecord[] | undefined = [];

  constructor(given: DisplayOptions) {
    const { cwd, checkout, quiet, terminal } = given;
    const options = (this.#options =
      checkout === undefined
        ? given
        : {
            ...given,
            out: (text: string) => given.out(defused(text)),
            err: (text: string) => given.err(defused(text)),
          });
    const live = terminal !== undefined && quiet === 0;
    this.#settings = { ...options, delegated: options.interface !== undefined };
    this.#router = new LogRouter(defaultConfig(this.#settings), options, cwd);
    this.#interface = options.interface?.({ ...options, live });
    this.#narrator = new Narrator((record) => {
      this.#early?.push(record);
      this.#router.route(record, live && record.progress);
    }, quiet > 0);
    this.#openFiles(options);
    if (checkout !== undefined) this.#listeners.push(annotator(given.out, checkout));
    this.#view = live ? new LiveView(terminal) : undefined;
  }

  /** The levels that -l gives loggers. */
  get loggers(): Record<string, number> {
    return verboseLoggers(defaultConfig(this.#settings), this.#options.threshold);
  }

  readonly emit = (event: BuildEvent): void => {
    this.#view?.onEvent(event);
    for (const listener of this.#listeners) listener(event);
    const usual =
      event.type !== 'message' ||
      isUsual(
        { level: severityOf(event), fromTask: event.task !== undefined },
        this.#options.threshold,
      );
    if (usual) this.#interface?.(event);
    this.#narrator.tell(event);
    if (event.type === 'build-finished' && this.#view && !this.#interface)
      for (const line of recap(event)) this.#options.out(`${printable(line)}\n`);
  };

  /** Opens the logs. Gives the levels of BB_LOGCONFIG's loggers, if there is one. */
  async configure({
    settings,
    origins,
  }: Configuration): Promise<Record<string, number> | undefined> {
    const { cwd, keepsLog, threshold } = this.#options;
    const consoleLog =
      keepsLog && settings.BB_CONSOLELOG ? path.resolve(cwd, settings.BB_CONSOLELOG) : undefined;
    if (consoleLog?.includes('${')) {
      fail(
        'bad-value',
        `BB_CONSOLELOG is "${settings.BB_CONSOLELOG}", which refers to a variable that is not set`,
        {
          position: origins['BB_CONSOLELOG'],
          remedy: 'Set that variable, or leave it out.',
        },
      );
    }
    let config = defaultConfig({ ...this.#settings, consoleLog });
    if (settings.BB_LOGCONFIG) {
      const { readLogConfig } = await import('./log/config-file.js');
      config = await readLogConfig(
        path.resolve(cwd, settings.BB_LOGCONFIG),
        origins['BB_LOGCONFIG'],
        config,
      );
    }
    this.#router = new LogRouter(config, this.#options, cwd);
    for (const record of this.#early ?? []) this.#router.route(record, true);
    this.#early = undefined;
    if (consoleLog) markLatest(consoleLog);
    return settings.BB_LOGCONFIG ? verboseLoggers(config, threshold) : undefined;
  }

  /** Closes only the live view. The logs stay open, because an error may still follow. */
  closeView(): void {
    this.#view?.close();
  }

  close(): void {
    this.closeView();
    this.#narrator.sumUp();
    this.#router.close();
    for (const close of this.#closers) close();
  }

  /** Before the build, so that a bad name is found at once and no earlier result stays behind. */
  #openFiles({ cwd, err, eventLog, junit }: DisplayOptions): void {
    const open = (name: string): Streams['out'] => {
      const file = new LogFile(path.resolve(cwd, name), { overwrite: true }, err);
      this.#closers.push(() => file.close());
      return (text) => file.write(text);
    };
    if (eventLog !== undefined)
      this.#listeners.push(jsonLines(typeof eventLog === 'string' ? open(eventLog) : eventLog));
    if (junit === undefined) return;
    const [write, report] = [open(junit), new JUnitReport()];
    this.#listeners.push((event) => report.onEvent(event));
    this.#closers.unshift(() => write(report.xml()));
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
