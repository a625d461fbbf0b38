import { randomUUID } from 'node:crypto';
import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';
import type { Settings } from '../metadata/configuration.js';
import type { FileChecksums } from '../inputs/file-checksums.js';
import type { OutputStore } from '../store/outputs.js';
import { emptyDirectory } from '../store/trees.js';
import type { Emit, TaskResult, TaskStatus } from './events.js';
import { describeFailure } from './failure.js';
import type { CostHistory } from './cost-history.js';
import type { SessionLauncher } from './session-launcher.js';
import type { Completion } from './queue.js';
import type { Explainer } from '../explain/explainer.js';
import type { Remote, RemoteRun } from './remote.js';
import type { Restorables } from '../reuse/restorables.js';
import { refuseEditedInputs, refuseFullDisk } from '../reuse/soundness.js';
import type { Stamps } from '../reuse/stamps.js';
import type { Sysroots } from './sysroots.js';
import type { Task } from '../plan/task.js';

export interface TaskRunnerOptions {
  readonly launcher: SessionLauncher;
  readonly remote?: Remote;
  readonly stamps: Stamps;
  readonly restorables: Restorables;
  readonly sysroots: Sysroots;
  readonly history: CostHistory;
  readonly checksums: FileChecksums;
  readonly settings: Settings;
  readonly isolated: boolean;
  readonly outputs: () => Promise<OutputStore>;
  readonly explainer: Explainer;
  /** The task's output is that of an earlier run with this hash. */
  readonly equate: (task: Task, unihash: string) => Promise<void>;
  /** The task's declared outputs are in place. */
  readonly produced: (task: Task, digest: string) => Promise<void>;
  /** The task has run and succeeded. */
  readonly ran: (task: Task) => Promise<void>;
  readonly signal: AbortSignal;
  readonly emit: Emit;
}

interface Outcome {
  failure?: Diagnostic;
  log?: string;
  digest?: string;
  peakMemory?: number;
  savedMs?: number;
  /** As another machine measured it. */
  durationMs?: number;
}

export function resultOf(task: Task, status: TaskStatus, reason: string): TaskResult {
  const { pn, multiconfig, id: file } = task.node.recipe;
  return {
    recipe: pn,
    task: task.name,
    status,
    reason,
    ...(multiconfig ? { multiconfig } : {}),
    file,
    signature: task.signature.taskHash,
  };
}

/** Runs or restores one task, and keeps the books: stamps, stored outputs and results. */
export class TaskRunner {
  readonly results = new Map<Task, TaskResult>();
  readonly #options: TaskRunnerOptions;

  constructor(options: TaskRunnerOptions) {
    this.#options = options;
  }

  async perform(task: Task, action: 'run' | 'restore'): Promise<Completion> {
    const { stamps, restorables, history, explainer, emit, signal, settings } = this.#options;
    if (stamps.doneMeanwhile(task)) {
      this.results.set(
        task,
        resultOf(task, 'current', 'another task with the same stamp has just done its work'),
      );
      await this.#options.ran(task);
      return 'done';
    }
    const restoring = action === 'restore';
    const { reason: why = 'it is [noexec]', causes } = task.noexec
      ? {}
      : await explainer.start(task, restoring);
    const reason =
      restoring && !task.noexec && restorables.recordOf(task)?.fromTeam
        ? `${why}; it is in the team cache`
        : why;
    const remote = restoring ? undefined : this.#options.remote?.runOf(task);
    const startedAt = Date.now();
    const outcome: Outcome = {};
    const elapsed = (): number => outcome.durationMs ?? Date.now() - startedAt;
    const {
      id,
      recipe: { pn, pe, pv, pr },
    } = task.node;
    const version = `${pn}-${pe && `${pe}_`}${pv}-${pr}`;
    if (!task.noexec)
      emit({
        type: 'task-started',
        task: task.label,
        restoring,
        reason,
        causes,
        id,
        version,
        node: remote?.node,
      });
    try {
      stamps.clear(task);
      if (!task.noexec)
        await (restoring ? this.#restore(task, outcome) : this.#run(task, outcome, remote));
      if (!outcome.failure) {
        const { digest } = outcome;
        // What ran elsewhere leaves no more here than a restore does.
        await stamps.write(task, (restoring || remote !== undefined) && !task.noexec, {
          reason,
          durationMs: elapsed(),
          digest,
        });
        if (digest) await this.#options.produced(task, digest);
        if (!restoring) await this.#options.ran(task);
      }
    } catch (error) {
      outcome.failure = diagnosticOf(error);
    }
    const { failure, log, peakMemory, savedMs } = outcome;
    const node = remote?.node;
    const timing = {
      startedAt: remote?.startedAt ?? startedAt,
      durationMs: elapsed(),
      savedMs,
      peakMemory,
      log,
      node,
    };
    if (!restoring && !task.noexec)
      history.note(task, { durationMs: timing.durationMs, peakMemory }, Boolean(failure));
    if (failure && restoring && !signal.aborted) {
      this.#giveUpRestoring(task, failure, {
        ...resultOf(task, 'skipped', 'restoring failed'),
        ...timing,
      });
      return 'retry';
    }
    const status = failure ? 'failed' : task.noexec ? 'skipped' : restoring ? 'restored' : 'ran';
    const stopped =
      failure && signal.aborted
        ? { code: 'stopped', message: `${task.label} was stopped` }
        : undefined;
    const result = {
      ...resultOf(task, status, reason),
      causes,
      ...(task.noexec ? { due: restoring ? undefined : ('noexec' as const) } : timing),
      error:
        stopped ??
        (failure &&
          describeFailure(node ? `${task.label} on ${node}` : task.label, failure, log, settings)),
    };
    this.results.set(task, result);
    explainer.finished(task, result);
    if (!task.noexec || failure) emit({ type: 'task-finished', task: task.label, result });
    return failure ? 'failed' : 'done';
  }

  #giveUpRestoring(task: Task, failure: Diagnostic, result: TaskResult): void {
    const { restorables, explainer, emit } = this.#options;
    const diagnostic = {
      ...failure,
      message: `could not restore ${task.label}, so it will be built: ${failure.message}`,
      details: result.log ? [`log: ${result.log}`] : [],
    };
    // A team cache that is down has had its one warning.
    if (failure.code !== 'team-cache-unavailable')
      emit({ type: 'message', level: 'warning', diagnostic });
    emit({ type: 'task-finished', task: task.label, result });
    restorables.reject(task);
    explainer.restoreFailed(task, failure);
  }

  async #restore(task: Task, outcome: Outcome): Promise<void> {
    const record = this.#options.restorables.recordOf(task);
    outcome.savedMs = record?.durationMs ?? this.#options.history.of(task).durationMs;
    if (!record) {
      Object.assign(outcome, await this.#options.launcher.execute(task, `${task.name}_setscene`));
      return;
    }
    await (await this.#options.outputs()).restore(record, task.details.outputs);
    outcome.digest = record.digest;
  }

  async #run(task: Task, outcome: Outcome, remote: RemoteRun | undefined): Promise<void> {
    const { launcher, sysroots } = this.#options;
    const { outputs } = task.details;
    for (const directory of outputs) await emptyDirectory(directory);
    const startedAt = Date.now();
    const running =
      remote?.follow() ?? sysroots.around(task, () => launcher.execute(task, task.name));
    const { unihash, drifts, ...execution } = await running;
    Object.assign(outcome, execution);
    this.#options.explainer.drifted(task, drifts);
    if (outcome.failure) return;
    if (this.#options.isolated) refuseEditedInputs(task, this.#options.checksums);
    await refuseFullDisk(task);
    if (outputs.length > 0)
      outcome.digest = await this.#save(task, outcome.durationMs ?? Date.now() - startedAt);
    if (unihash && unihash !== task.signature.unihash) await this.#options.equate(task, unihash);
  }

  async #save(task: Task, durationMs: number): Promise<string> {
    const store = await this.#options.outputs();
    const label = { recipe: task.node.recipe.pn, task: task.name, durationMs };
    // Later tasks need its digest, but nobody may find it by a signature that does not describe it.
    const record = await store.save(
      task.unsound ? sha256(randomUUID()) : task.cacheKey,
      task.details.outputs,
      label,
    );
    if (task.contentKey && !task.unsound) store.alias(task.contentKey, record);
    return record.digest;
  }
}
