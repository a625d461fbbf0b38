import { Command, Errors, Flags } from '@oclif/core';
import { diagnosticOf } from '../common/diagnostic.js';
import type { Display, DisplayOptions } from '../ui/display.js';
import { LEVELS } from '../ui/log/record.js';
import { formatMessage, plainListener } from '../ui/plain.js';
import { processInvocation, type Invocation } from './invocation.js';
import { projectFlag, withChosenProject } from './project-choice.js';
import { delegate, type ServerChoice } from './server-choice.js';
import { Host, type Emit, type Observer, type OpenSettings } from '../api/host.js';

export const EXIT = { failure: 1, usage: 2, interrupted: 130 } as const;

export const executorFlag = {
  executor: Flags.string({
    options: ['auto', 'docker', 'sandbox', 'swarm'],
    summary:
      'Where tasks run. By default BAKEBOX_EXECUTOR, or else Docker if an engine answers and the sandbox if none does.',
  }),
};

export interface OpenOptions extends OpenSettings {
  readonly emit?: Emit;
  /** Replaces `emit`, for a command that obeys BB_LOGCONFIG. */
  readonly display?: Omit<DisplayOptions, 'cwd' | 'threshold' | 'out' | 'err'> &
    Partial<Pick<DisplayOptions, 'out'>>;
  /** How often -D was given. It adds to BBDEBUG. */
  readonly debug?: number;
}

function logLevelOf({ debug = 0, verbose }: OpenOptions, env: Invocation['env']): number {
  const depth = Math.min(
    debug + Math.max(0, Math.trunc(Number(env['BBDEBUG'])) || 0),
    LEVELS.DEBUG,
  );
  return depth > 0 ? LEVELS.DEBUG + 1 - depth : LEVELS[verbose ? 'VERBOSE' : 'NOTE'];
}

/** What every command shares: Ctrl-C, errors without stack traces, and exit codes. */
export abstract class BakeboxCommand extends Command {
  static override baseFlags = projectFlag;
  #invocation: Invocation | undefined;
  #display: Display | undefined;

  /** Runs the command in the server, on behalf of a client. */
  async runFor(invocation: Invocation): Promise<void> {
    this.#invocation = invocation;
    await this._run();
  }

  protected get invocation(): Invocation {
    return (this.#invocation ??= processInvocation());
  }

  protected get signal(): AbortSignal {
    return this.invocation.signal;
  }

  protected readonly out = (text: string): void => this.invocation.out(text);
  protected readonly err = (text: string): void => this.invocation.err(text);

  /**
   * True if the server has run this command. A command that calls this may be running in the
   * server, so it must use `invocation` and never `process`.
   */
  protected served(choice: ServerChoice = {}): Promise<boolean> {
    return delegate(this.invocation, this.id ?? '', this.argv, choice);
  }

  /** For commands whose standard output is their answer. */
  protected asideListener(quiet = 0): Emit {
    const plain = plainListener({
      out: (text) => this.err(text),
      err: (text) => this.err(text),
      quiet,
    });
    return (event) => (event.type === 'parsed' ? undefined : plain(event));
  }

  /** What the operations in api/ take: this invocation's project, with its events shown. */
  protected async host(options: OpenOptions = {}): Promise<Host> {
    const { startRecording } = await import('../report/recorder.js');
    const { cwd, env, project, signal, runtimeCache } = this.invocation;
    const { executor, before, after, pins, verbose, commandLine } = options;
    const logLevel = logLevelOf(options, env);
    const settings = { executor, before, after, pins, verbose, commandLine, logLevel };
    return new Host(
      { ...settings, cwd, env, project, signal, runtimeCache, record: startRecording },
      () => this.#observer(options, logLevel),
    );
  }

  async #observer(options: OpenOptions, threshold: number): Promise<Observer> {
    const reportedErrors = (): void => this.invocation.setExitCode(EXIT.failure);
    this.closeDisplay();
    if (!options.display) return { emit: options.emit ?? this.asideListener(), reportedErrors };
    const { Display } = await import('../ui/display.js');
    const { cwd, out, err } = this.invocation;
    const display = new Display({ cwd, out, err, threshold, ...options.display });
    this.#display = display;
    return {
      emit: display.emit,
      loggers: display.loggers,
      configured: (configuration) => display.configure(configuration),
      reportedErrors,
      closed: () => display.closeView(),
    };
  }

  /**
   * Erases the live view and completes the logs, as is needed before another program takes the
   * terminal.
   */
  protected closeDisplay(): void {
    this.#display?.close();
    this.#display = undefined;
  }

  protected override async init(): Promise<void> {
    await super.init();
    [this.argv, this.#invocation] = withChosenProject(this.argv, this.ctor, this.invocation);
  }

  protected override async finally(): Promise<void> {
    this.closeDisplay();
  }

  protected override async catch(error: Error): Promise<void> {
    if (error instanceof Errors.ExitError) throw error;
    if (error instanceof Errors.CLIError) {
      const { usageError } = await import('./usage.js');
      const flags = { ...this.ctor.baseFlags, ...this.ctor.flags };
      this.err(formatMessage('error', usageError(error, this.id ?? '', flags, this.config)));
      return this.invocation.setExitCode(EXIT.usage);
    }
    const diagnostic = diagnosticOf(error);
    if (this.signal.aborted) this.err('Interrupted.\n');
    else if (this.#display) this.#display.emit({ type: 'message', level: 'error', diagnostic });
    else this.err(formatMessage('error', diagnostic));
    const failure = diagnostic.code === 'usage' ? EXIT.usage : EXIT.failure;
    this.invocation.setExitCode(this.signal.aborted ? EXIT.interrupted : failure);
  }
}
