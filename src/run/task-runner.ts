import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import type { Settings } from '../metadata/configuration.js';
import type { Task } from '../plan/task.js';
import type { EarlierWork } from '../reuse/earlier-work.js';
import { outputStatusOf, type OutputStatus } from '../reuse/output-status.js';
import type { ReusePlanner } from '../reuse/planner.js';
import type { Restorables } from '../reuse/restorables.js';
import { saveOutputs } from '../reuse/save-outputs.js';
import type { Soundness } from '../reuse/soundness.js';
import type { Stamps } from '../reuse/stamps.js';
import type { OutputStore } from '../store/outputs.js';
import type { Explanation } from './cause.js';
import type { CostHistory } from './cost-history.js';
import type { Emit, TaskResult } from './events.js';
import { describeFailure } from './failure.js';
import type { BuildObserver } from './observer.js';
import type { OutputFolders } from './output-folders.js';
import { blamePrivileges } from './privileges.js';
import type { Completion } from './queue.js';
import { Refetcher } from './refetcher.js';
import type { Remote, RemoteRun } from './remote.js';
import { resultOf } from './results.js';
import type { Execution, SessionLauncher } from './session-launcher.js';
import type { Sysroots } from './sysroots.js';
import { earlierDurations } from './time-saved.js';

/** The parts of reuse/ that are told how each task ends. */
export interface Reuse {
  readonly planner: Pick<ReusePlanner, 'equate' | 'produced' | 'releaseTwins' | 'doubtStamps'>;
  readonly stamps: Pick<Stamps, 'doneMeanwhile' | 'clear' | 'write' | 'recordOf'>;
  readonly restorables: Pick<Restorables, 'recordOf' | 'reject'>;
  readonly soundness: Soundness;
  readonly earlierWork: EarlierWork;
  readonly outputs: () => Promise<OutputStore>;
}

/** Where a task's functions run. */
export interface Executing {
  readonly launcher: Pick<SessionLauncher, 'execute'>;
  readonly sysroots: Sysroots;
  readonly folders: Pick<OutputFolders, 'around' | 'empty'>;
  readonly remote: Pick<Remote, 'runOf'> | undefined;
  /** Aborted when running tasks are killed. */
  readonly signal: AbortSignal;
}

/** Who is told how a task went. */
export interface Reporting {
  readonly observer: BuildObserver;
  readonly history: CostHistory;
  readonly logSettings: Pick<Settings, 'BBINCLUDELOGS' | 'BBINCLUDELOGS_LINES'>;
  readonly emit: Emit;
}

/** One try at running or restoring a task. It is filled in as that goes on. */
interface Attempt {
  readonly task: Task;
  readonly restoring: boolean;
  readonly remote: RemoteRun | undefined;
  readonly startedAt: number;
  failure?: Diagnostic;
  log?: string;
  digest?: string;
  outputs?: OutputStatus;
  work?: string;
  /** Set if the task did not run, because earlier ones must run again first. */
  isPostponed?: boolean;
  peakMemory?: number;
  savedMs?: number;
  /** Set if another machine measured it. */
  durationMs?: number;
}

const elapsed = ({ durationMs, startedAt }: Attempt): number =>
  durationMs ?? Date.now() - startedAt;

/** Runs or restores one task, stores its outputs, writes its stamp and reports its result. */
export class TaskRunner {
  readonly results = new Map<Task, TaskResult>();
  readonly #refetcher: Refetcher;

  constructor(
    private readonly execution: Executing,
    private readonly reuse: Reuse,
    private readonly reporting: Reporting,
  ) {
    this.#refetcher = new Refetcher({ ...execution, ...reporting, results: this.results });
  }

  async perform(task: Task, action: 'run' | 'restore'): Promise<Completion> {
    if (this.reuse.stamps.doneMeanwhile(task)) {
      const reason = 'another task with the same stamp has just done its work';
      this.results.set(task, resultOf(task, 'current', reason));
      await this.reuse.planner.releaseTwins(task);
      return 'done';
    }
    const restoring = action === 'restore';
    const remote = restoring ? undefined : this.execution.remote?.runOf(task);
    const why = task.noexec
      ? { reason: 'it is [noexec]' }
      : await this.#announce(task, restoring, remote);
    const attempt: Attempt = { task, restoring, remote, startedAt: Date.now() };
    try {
      await this.execution.folders.around(task, () => this.#carryOut(attempt, why.reason));
    } catch (error) {
      attempt.failure = diagnosticOf(error);
    }
    return this.#conclude(attempt, why);
  }

  async #announce(
    task: Task,
    restoring: boolean,
    remote: RemoteRun | undefined,
  ): Promise<Explanation> {
    const { observer, emit } = this.reporting;
    const { reason: cause, causes } = await observer.start(task);
    const isShared = restoring && this.reuse.restorables.recordOf(task)?.fromTeam;
    const reason = isShared ? `${cause}; it is in the team cache` : cause;
    const { pn, pe, pv, pr } = task.node.recipe;
    emit({
      type: 'task-started',
      task: task.label,
      restoring,
      reason,
      causes,
      id: task.node.id,
      version: `${pn}-${pe && `${pe}_`}${pv}-${pr}`,
      node: remote?.node,
    });
    return { reason, causes };
  }

  async #carryOut(attempt: Attempt, reason: string): Promise<void> {
    const { stamps, planner } = this.reuse;
    const { task, restoring, remote } = attempt;
    stamps.clear(task);
    if (!task.noexec) await (restoring ? this.#restore(attempt) : this.#run(attempt));
    if (attempt.failure || attempt.isPostponed) return;
    const { digest, outputs, work } = attempt;
    // A task that ran on another machine leaves only its outputs here, as a restore does.
    const hasOnlyOutputs = (restoring || remote !== undefined) && !task.noexec;
    const outcome = { reason, durationMs: elapsed(attempt), digest, outputs };
    await stamps.write(task, hasOnlyOutputs, { ...outcome, work: remote ? undefined : work });
    if (digest) await planner.produced(task, digest);
    if (!restoring) await planner.releaseTwins(task);
  }

  async #restore(attempt: Attempt): Promise<void> {
    const { task } = attempt;
    const record = this.reuse.restorables.recordOf(task);
    task.unsound = undefined;
    attempt.savedMs = record?.durationMs ?? this.reporting.history.of(task).durationMs;
    if (record) {
      await (await this.reuse.outputs()).restore(record, task.details.outputs);
      attempt.digest = record.digest;
      attempt.outputs = outputStatusOf(task);
    } else {
      Object.assign(attempt, await this.execution.launcher.execute(task, `${task.name}_setscene`));
    }
  }

  async #run(attempt: Attempt): Promise<void> {
    const { soundness, planner } = this.reuse;
    const { task, remote } = attempt;
    const { outputs } = task.details;
    soundness.confirmLibraries();
    task.unsound = soundness.inheritedBy(task);
    await this.execution.folders.empty(task);
    const startedAt = Date.now();
    const { unihash, drifts = [], ...ending } = await (remote?.follow() ?? this.#runHere(attempt));
    Object.assign(attempt, ending);
    if (drifts.length > 0) {
      soundness.drifted(task, drifts);
      this.reporting.observer.drifted(task, drifts);
    }
    if (attempt.failure || attempt.isPostponed) return;
    await soundness.confirm(task, { ...ending, startedAt });
    if (outputs.length > 0) {
      attempt.outputs = outputStatusOf(task);
      const durationMs = attempt.durationMs ?? Date.now() - startedAt;
      const earlierMs = earlierDurations(task, this.reuse.stamps);
      attempt.digest = await saveOutputs(await this.reuse.outputs(), task, {
        durationMs,
        earlierMs,
      });
    }
    if (unihash && unihash !== task.signature.unihash) await planner.equate(task, unihash);
  }

  async #runHere(attempt: Attempt): Promise<Partial<Execution>> {
    const { earlierWork } = this.reuse;
    const { task } = attempt;
    attempt.isPostponed = !(await earlierWork.begin(task));
    if (attempt.isPostponed) return {};
    let execution: Execution | undefined;
    try {
      execution = await this.#refetcher.execute(task, {
        confirmWork(report) {
          attempt.isPostponed = !earlierWork.confirm(task, report);
          return !attempt.isPostponed;
        },
      });
      return execution;
    } finally {
      const hasSucceeded = execution !== undefined && !execution.failure && !attempt.isPostponed;
      await earlierWork.end(task, hasSucceeded);
    }
  }

  #conclude(
    attempt: Attempt,
    { reason, causes }: Partial<Explanation> & { reason: string },
  ): Completion {
    const { observer, history, emit } = this.reporting;
    const { task, restoring, remote, failure, log, peakMemory, savedMs } = attempt;
    const durationMs = elapsed(attempt);
    const startedAt = remote?.startedAt ?? attempt.startedAt;
    const timing = { startedAt, durationMs, savedMs, peakMemory, log, node: remote?.node };
    if (attempt.isPostponed && !failure) {
      const result = resultOf(task, 'skipped', 'earlier tasks must run again first');
      emit({ type: 'task-finished', task: task.label, result: { ...result, ...timing } });
      this.reuse.planner.doubtStamps();
      return 'retry';
    }
    if (!restoring && !task.noexec)
      history.note(task, { durationMs, peakMemory }, Boolean(failure));
    // Running the task would be refused in the same way.
    const canRunInstead = restoring && failure?.code !== 'refused-removal';
    if (failure && canRunInstead && !this.execution.signal.aborted) {
      this.#giveUpRestoring(task, failure, {
        ...resultOf(task, 'skipped', 'restoring failed'),
        ...timing,
      });
      return 'retry';
    }
    const status = failure ? 'failed' : task.noexec ? 'skipped' : restoring ? 'restored' : 'ran';
    const result = {
      ...resultOf(task, status, reason),
      causes,
      ...(task.noexec ? { due: restoring ? undefined : ('noexec' as const) } : timing),
      error: failure && this.#describe(attempt, failure),
    };
    this.results.set(task, result);
    observer.finished(task, result);
    if (!task.noexec || failure) emit({ type: 'task-finished', task: task.label, result });
    return failure ? 'failed' : 'done';
  }

  #describe({ task, remote, log }: Attempt, failure: Diagnostic): Diagnostic {
    if (this.execution.signal.aborted)
      return { code: 'stopped', message: `${task.label} was stopped` };
    const label = remote?.node ? `${task.label} on ${remote.node}` : task.label;
    return describeFailure(label, blamePrivileges(task, failure), log, this.reporting.logSettings);
  }

  #giveUpRestoring(task: Task, failure: Diagnostic, result: TaskResult): void {
    const { observer, emit } = this.reporting;
    const diagnostic = {
      ...failure,
      message: `could not restore ${task.label}, so it will be built: ${failure.message}`,
      details: result.log ? [`log: ${result.log}`] : [],
    };
    // The user has already been warned once that the team cache is down.
    if (failure.code !== 'team-cache-unavailable')
      emit({ type: 'message', level: 'warning', diagnostic });
    emit({ type: 'task-finished', task: task.label, result });
    this.reuse.restorables.reject(task);
    observer.restoreFailed(task, failure);
  }
}
