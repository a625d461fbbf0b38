import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import type { Explanation } from './cause.js';
import {
  driftWarning,
  type Drift,
  type Instability,
} from '../metadata/signature-inputs/instability.js';
import type { Metadata } from '../metadata/metadata.js';
import type { Recipes } from '../metadata/recipes.js';
import type { OutputStore } from '../store/outputs.js';
import type { JournalWriter } from './journal-writer.js';
import type { ReusePlanner, SetsceneMode } from '../reuse/planner.js';
import type { Emit, TaskResult } from '../run/events.js';
import type { Restorables } from '../reuse/restorables.js';
import type { Action } from '../reuse/selection.js';
import type { Stamps } from '../reuse/stamps.js';
import type { Task } from '../plan/task.js';

export interface ExplainerOptions {
  readonly tasks: readonly Task[];
  readonly metadata: Metadata;
  readonly recipes: Pick<Recipes, 'forget'>;
  readonly stamps: Stamps;
  readonly restorables: Restorables;
  readonly planner: Pick<ReusePlanner, 'current' | 'insisted'>;
  readonly setscene: SetsceneMode;
  readonly outputs: () => Promise<OutputStore>;
  readonly emit: Emit;
}

const UNEXPLAINED: Explanation = { reason: 'it is not up to date', causes: [] };

/**
 * Says why each task of a build runs, and keeps what it takes to say so next time. Nothing is
 * loaded until a task has to run, and trouble with the journal costs one warning, never the build.
 */
export class Explainer {
  readonly #options: ExplainerOptions;
  readonly #warned = new Set<string>();
  #actions: ReadonlyMap<Task, Action> = new Map();
  #opening: Promise<JournalWriter | undefined> | undefined;
  #writer: JournalWriter | undefined;

  constructor(options: ExplainerOptions) {
    this.#options = options;
  }

  /**
   * What is to be done with each task: before the first is explained, and again whenever that
   * changes.
   */
  expect(actions: ReadonlyMap<Task, Action>): void {
    this.#actions = actions;
  }

  /**
   * For a task that is next to be run or restored, or would be. Its stamp must not have been
   * touched yet.
   */
  async explain(task: Task): Promise<Explanation> {
    const writer = await (this.#opening ??= this.#open());
    return (
      (await writer?.explain(task).catch((error: unknown) => this.#complain(error))) ?? UNEXPLAINED
    );
  }

  /** The same, for a task that really starts. */
  async start(task: Task, restoring: boolean): Promise<Explanation> {
    const explanation = await this.explain(task);
    this.#writer?.started(task, explanation);
    task.unsound = restoring ? undefined : this.#unsoundnessBefore(task);
    return explanation;
  }

  /**
   * Where the task's own parse differed from the one that it was signed from. If anywhere, it is
   * now `unsound`.
   */
  drifted(task: Task, drifts: readonly Drift[] = []): void {
    const [first] = drifts;
    if (!first) return;
    task.unsound = {
      name: first.name,
      uses: first.uses,
      position: first.position,
      remedy: first.remedy,
    };
    this.#writer?.drifted(task, drifts);
    for (const drift of drifts)
      this.#warnOnce(
        JSON.stringify([drift.name, drift.position ?? task.node.recipe.id]),
        driftWarning(task.label, drift),
      );
    // The parse cache would go on giving the planned value. DATE and TIME, where only a build sets
    // them, have none.
    if (drifts.some(({ values, uses }) => values && (values.planned !== null || !uses)))
      this.#options.recipes.forget(task.recipe.source);
  }

  restoreFailed(task: Task, failure: Diagnostic): void {
    this.#writer?.restoreFailed(task, failure);
  }

  finished(task: Task, { status, error, node }: TaskResult): void {
    if (status === 'ran' || status === 'restored' || status === 'failed')
      this.#writer?.finished(task, error?.code === 'stopped' ? 'interrupted' : status, node);
  }

  async close(): Promise<void> {
    await (await this.#opening)?.close().catch((error: unknown) => this.#complain(error));
  }

  async #open(): Promise<JournalWriter | undefined> {
    const { JournalWriter } = await import('./journal-writer.js');
    const warn = (diagnostic: Diagnostic): void => this.#warnOnce(diagnostic.code, diagnostic);
    return (this.#writer = await JournalWriter.open(
      this.#options,
      (task) => this.#actions.get(task),
      warn,
    ).catch((error: unknown) => this.#complain(error)));
  }

  /** What is made from an unsound result is unsound too. */
  #unsoundnessBefore(task: Task): Instability | undefined {
    const earlier = new Set(task.signature.hashed);
    for (const other of earlier) {
      const found = other.unsound ?? this.#writer?.unsoundness(other);
      if (found) return found;
      if (other.noexec) for (const next of other.signature.hashed) earlier.add(next);
    }
    return undefined;
  }

  #complain(error: unknown): undefined {
    const diagnostic = diagnosticOf(error);
    this.#warnOnce('journal', {
      ...diagnostic,
      message: `cannot keep track of why tasks run: ${diagnostic.message}`,
    });
    return undefined;
  }

  #warnOnce(key: string, diagnostic: Diagnostic): void {
    if (this.#warned.has(key)) return;
    this.#warned.add(key);
    this.#options.emit({ type: 'message', level: 'warning', diagnostic });
  }
}
