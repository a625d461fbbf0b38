import { Command, Errors, Flags } from '@oclif/core';
import { diagnosticOf } from '../common/diagnostic.js';
import type { Workspace, WorkspaceOptions } from '../engine/workspace.js';
import type { Emit } from '../run/events.js';
import { formatMessage, plainListener } from '../ui/plain.js';

export const EXIT = { failure: 1, usage: 2, interrupted: 130 } as const;

export const executorFlag = {
  executor: Flags.string({
    options: ['auto', 'docker', 'sandbox'],
    summary: 'Where tasks run. By default BAKEBOX_EXECUTOR, or else Docker if an engine answers and the sandbox if none does.',
  }),
};

export type OpenOptions = Omit<WorkspaceOptions, 'cwd' | 'env' | 'emit' | 'signal'> & { readonly emit?: Emit };

/** What every command shares: Ctrl-C, errors without stack traces, and exit codes. */
export abstract class BakeboxCommand extends Command {
  readonly #interruption = new AbortController();

  protected get signal(): AbortSignal {
    return this.#interruption.signal;
  }

  protected out(text: string): void {
    process.stdout.write(text);
  }

  protected err(text: string): void {
    process.stderr.write(text);
  }

  /** For commands whose standard output is their answer. */
  protected asideListener(quiet = 0): Emit {
    const plain = plainListener({ out: (text) => this.err(text), err: (text) => this.err(text), quiet });
    return (event) => (event.type === 'parsed' ? undefined : plain(event));
  }

  protected async withWorkspace<T>(options: OpenOptions, work: (workspace: Workspace) => Promise<T>): Promise<T> {
    const { withWorkspace } = await import('../engine/workspace.js');
    const emit = options.emit ?? this.asideListener();
    return withWorkspace({ ...options, emit, cwd: process.cwd(), env: process.env, signal: this.signal }, async (workspace) => {
      const result = await work(workspace);
      if (workspace.errors() > 0) process.exitCode = EXIT.failure;
      return result;
    });
  }

  protected override async init(): Promise<void> {
    await super.init();
    // A reader such as `head` may leave early.
    for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
    for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.on(name, () => {
        if (this.signal.aborted) return;
        this.err('\nStopping...\n');
        this.#interruption.abort();
      });
    }
  }

  protected override async catch(error: Error): Promise<void> {
    if (error instanceof Errors.ExitError) throw error;
    if (error instanceof Errors.CLIError) {
      const remedy = `See \`bakebox ${this.id?.replaceAll(':', ' ')} --help\`.`;
      this.err(formatMessage('error', { code: 'usage', message: error.message.replace(/\nSee more help with --help/, ''), remedy }));
      process.exitCode = EXIT.usage;
      return;
    }
    const diagnostic = diagnosticOf(error);
    this.err(this.signal.aborted ? 'Interrupted.\n' : formatMessage('error', diagnostic));
    process.exitCode = this.signal.aborted ? EXIT.interrupted : diagnostic.code === 'usage' ? EXIT.usage : EXIT.failure;
  }
}
