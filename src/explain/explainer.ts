import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import type { Warn } from '../common/messages.js';
import type { Drift } from '../metadata/signature-inputs/instability.js';
import type { Task } from '../plan/task.js';
import type { Action } from '../reuse/selection.js';
import type { Explanation } from '../run/cause.js';
import type { TaskResult } from '../run/events.js';
import type { BuildObserver } from '../run/observer.js';
import type { BuildView } from './build-view.js';
import type { JournalWriter } from './journal-writer.js';

const UNEXPLAINED: Explanation = { reason: 'it is not up to date', causes: [] };

/**
 * Says why each task of a build runs, and writes the journal that the next build compares with. The
 * journal is opened only once a task has to run. Trouble with it gives one warning, and never fails
 * the build.
 */
export class Explainer implements BuildObserver {
  readonly #build: BuildView;
  readonly #warn: Warn;
  readonly #warned = new Set<string>();
  #actions: ReadonlyMap<Task, Action> = new Map();
  #opening: Promise<JournalWriter | undefined> | undefined;
  #writer: JournalWriter | undefined;

  constructor(build: BuildView, warn: Warn) {
    this.#build = build;
    this.#warn = warn;
  }

  expect(actions: ReadonlyMap<Task, Action>): void {
    this.#actions = actions;
  }

  async explain(task: Task): Promise<Explanation> {
    const writer = await (this.#opening ??= this.#open());
    return (await writer?.explain(task).catch(this.#complain)) ?? UNEXPLAINED;
  }

  async start(task: Task): Promise<Explanation> {
    const explanation = await this.explain(task);
    this.#writer?.started(task, explanation);
    return explanation;
  }

  drifted(task: Task, drifts: readonly Drift[]): void {
    this.#writer?.drifted(task, drifts);
  }

  restoreFailed(task: Task, failure: Diagnostic): void {
    this.#writer?.restoreFailed(task, failure);
  }

  finished(task: Task, { status, error, node }: TaskResult): void {
    if (status === 'ran' || status === 'restored' || status === 'failed')
      this.#writer?.finished(task, error?.code === 'stopped' ? 'interrupted' : status, node);
  }

  async close(): Promise<void> {
    await (await this.#opening)?.close().catch(this.#complain);
  }

  async #open(): Promise<JournalWriter | undefined> {
    const { JournalWriter } = await import('./journal-writer.js');
    const actionOf = (task: Task): Action | undefined => this.#actions.get(task);
    const warn: Warn = (diagnostic) => this.#warnOnce(diagnostic.code, diagnostic);
    this.#writer = await JournalWriter.open(this.#build, actionOf, warn).catch(this.#complain);
    return this.#writer;
  }

  readonly #complain = (error: unknown): undefined => {
    const diagnostic = diagnosticOf(error);
    const message = `cannot keep track of why tasks run: ${diagnostic.message}`;
    this.#warnOnce('journal', { ...diagnostic, message });
    return undefined;
  };

  #warnOnce(key: string, diagnostic: Diagnostic): void {
    if (this.#warned.has(key)) return;
    this.#warned.add(key);
    this.#warn(diagnostic);
  }
}
