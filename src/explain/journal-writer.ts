import type { Diagnostic } from '../common/diagnostic.js';
import type { Cause, Situation, Explanation } from '../run/cause.js';
import { Journal, subjectOf, type Attempt, type Subject } from './journal.js';
import { sweepIfDue } from './sweep.js';
import { reasonText } from './wording.js';
import type { Drift } from '../metadata/signature-inputs/instability.js';
import { CauseFinder } from './cause-finder.js';
import type { BuildView } from './build-view.js';
import type { Action } from '../reuse/selection.js';
import { SignatureRecorder } from './signature-recorder.js';
import type { Task } from '../plan/task.js';

const FAILED_RESTORES: Readonly<Record<string, Situation>> = {
  'cache-damaged': { kind: 'damaged' },
  'cache-evicted': { kind: 'evicted' },
};

const subjectFor = ({ label, recipe, name }: Task): Subject => subjectOf(label, recipe, name);

/**
 * Explains one build's tasks from the journal, and writes into it what they were made of and how
 * they ended.
 */
export class JournalWriter {
  readonly #build: BuildView;
  readonly #journal: Journal;
  readonly #before: ReadonlyMap<Task, Attempt | undefined>;
  readonly #signatures: SignatureRecorder;
  readonly #causeFinder: CauseFinder;
  readonly #startedAt = Date.now();
  readonly #given = new Map<Task, readonly Cause[]>();
  readonly #failedRestores = new Map<Task, Situation>();
  readonly #attempts = new Map<Task, Attempt>();

  private constructor(
    build: BuildView,
    journal: Journal,
    before: Map<Task, Attempt | undefined>,
    actionOf: (task: Task) => Action | undefined,
  ) {
    this.#build = build;
    this.#journal = journal;
    this.#before = before;
    this.#signatures = new SignatureRecorder(journal, {
      outputOf: (task) => this.#outputOf(task),
      lastOf: (task) => before.get(task)?.signature,
    });
    this.#causeFinder = new CauseFinder(build, {
      journal,
      actionOf,
      signatures: this.#signatures,
      attempts: before,
      failedRestores: this.#failedRestores,
      given: this.#given,
    });
  }

  static async open(
    build: BuildView,
    actionOf: (task: Task) => Action | undefined,
    warn: (diagnostic: Diagnostic) => void,
  ): Promise<JournalWriter> {
    const journal = await Journal.open(build.journalDirectory, warn);
    const attempts = await journal.attempts(build.tasks.map(subjectFor));
    return new JournalWriter(
      build,
      journal,
      new Map(build.tasks.map((task, at) => [task, attempts[at]])),
      actionOf,
    );
  }

  async explain(task: Task): Promise<Explanation> {
    const causes = await this.#causeFinder.causes(task);
    // Even in a dry run, so that `diffsigs` knows each signature that has been shown.
    this.#signatures.idOf(task);
    this.#given.set(task, causes);
    return {
      causes,
      reason: reasonText(causes, {
        task: task.label,
        root: this.#build.project.root,
      }),
    };
  }

  started(task: Task, { reason, causes }: Explanation): void {
    const last = this.#before.get(task);
    const signature = this.#signatures.idOf(task);
    this.#write(task, {
      signature,
      stamp: subjectFor(task).stamp,
      reason,
      status: 'started',
      at: Date.now(),
      build: this.#startedAt,
      causes: causes.map((cause) => this.#journal.addCause(cause)),
      previous: last?.signature === signature ? last.previous : last?.signature,
      succeeded:
        last?.status === 'ran' || last?.status === 'restored' ? last.signature : last?.succeeded,
    });
  }

  drifted(task: Task, drifts: readonly Drift[]): void {
    this.#signatures.update(
      task,
      drifts.map(({ differing }) => differing),
    );
  }

  finished(task: Task, status: Attempt['status'], node: string | undefined): void {
    const attempt = this.#attempts.get(task);
    if (!attempt) return;
    const isDone = status === 'ran' || status === 'restored';
    this.#write(task, {
      ...attempt,
      status,
      node,
      succeeded: isDone ? undefined : attempt.succeeded,
      unsound: task.unsound,
    });
    this.#signatures.update(task);
  }

  restoreFailed(task: Task, { code }: Diagnostic): void {
    this.#failedRestores.set(task, FAILED_RESTORES[code] ?? { kind: 'unrestorable' });
    this.#attempts.delete(task);
    this.#journal.setAttempt(subjectFor(task), this.#before.get(task));
  }

  async close(): Promise<void> {
    try {
      this.#signatures.updateAll();
      await sweepIfDue(this.#journal, this.#build.project);
    } finally {
      await this.#journal.close();
    }
  }

  #write(task: Task, attempt: Attempt): void {
    this.#attempts.set(task, attempt);
    this.#journal.setAttempt(subjectFor(task), attempt);
  }

  #outputOf(task: Task): string | undefined {
    const { planner, stamps, restorables } = this.#build;
    if (task.restoredBy !== 'outputs') return undefined;
    const status = this.#attempts.get(task)?.status;
    if (status === 'ran' || status === 'restored' || planner.current.has(task))
      return stamps.recordOf(task)?.digest;
    return restorables.recordOf(task)?.digest;
  }
}
