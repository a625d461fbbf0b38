import { BakeboxError, diagnosticOf, fail, type Diagnostic } from '../../common/diagnostic.js';
import type { Emit } from '../../run/events.js';
import { checkOutputs } from '../../run/output-folders.js';
import type { SessionLauncher } from '../../run/session-launcher.js';
import type { Sysroots } from '../../run/sysroots.js';
import type { Task } from '../../plan/task.js';
import type { Guard } from '../../store/guard.js';
import type { TreeExchange } from '../../store/team/exchange.js';
import { emptyDirectory } from '../../store/trees.js';
import type { Ending, Report } from '../protocol.js';
import { LogTail } from './log-tail.js';
import type { WorkReport } from '../../reuse/earlier-work.js';
import { hasSameContent } from '../../reuse/output-status.js';
import { statusDigest } from '../../store/listing.js';

/** Failures that say nothing about the task, which may well pass on another node. */
const NODE_FAULTS = ['engine-lost', 'engine-error', 'disk-full', 'system', 'swarm-mismatch'];

const isNodeFault = ({ code, message }: Diagnostic): boolean =>
  NODE_FAULTS.includes(code) || (code === 'task-killed' && message.includes('container stopped'));

export interface TaskRunnerOptions {
  readonly launcher: SessionLauncher;
  readonly sysroots: Sysroots;
  readonly exchange: TreeExchange;
  readonly guard: Guard;
  readonly report: (report: Report) => void;
}

/** Runs a job's tasks one at a time, and reports on each. */
export class NodeTaskRunner {
  readonly #failed = new Set<Task>();
  readonly #produced = new Map<Task, { digest: string; status: string }>();
  #current: { readonly position: number; readonly tail: LogTail } | undefined;

  constructor(private readonly options: TaskRunnerOptions) {}

  /**
   * Only a task's own messages are forwarded. The client printed the others when it read the same
   * metadata.
   */
  readonly emit: Emit = (event) => {
    if (!this.#current) return;
    if (event.type === 'task-log') this.#current.tail.follow(event.log);
    else if ('task' in event && event.task)
      this.options.report({ type: 'event', task: this.#current.position, event });
  };

  /** Skips a task that comes after a failed one. */
  async run(task: Task, position: number): Promise<void> {
    if (this.#followsFailure(task)) return;
    const { report, exchange } = this.options;
    report({ type: 'started', task: position });
    const startedAt = Date.now();
    const tail = new LogTail((file, data) => report({ type: 'log', task: position, file, data }));
    this.#current = { position, tail };
    const outcome = await this.#execute(task, tail).catch((error: unknown): Partial<Ending> => ({
      failure: diagnosticOf(error),
    }));
    const durationMs = Date.now() - startedAt;
    this.#current = undefined;
    tail.close();
    if (outcome.failure && isNodeFault(outcome.failure)) throw new BakeboxError(outcome.failure);
    if (outcome.failure) this.#failed.add(task);
    // The task may be running just because the team cache's copy of this output is damaged.
    if (outcome.digest) await exchange.upload(outcome.digest, { overwrite: true });
    report({ type: 'ended', task: position, ending: { ...outcome, durationMs } });
  }

  #followsFailure(task: Task): boolean {
    const earlier = new Set(this.#failed.size > 0 ? task.dependencies : []);
    for (const other of earlier)
      if (other.recipe === task.recipe) for (const next of other.dependencies) earlier.add(next);
    return [...this.#failed].some((failed) => earlier.has(failed));
  }

  async #execute(task: Task, tail: LogTail): Promise<Partial<Ending>> {
    const { launcher, sysroots, exchange, guard } = this.options;
    const { outputs } = task.details;
    checkOutputs(guard, task);
    for (const directory of outputs) await emptyDirectory(directory);
    const { log, ...execution } = await sysroots.around(task, () =>
      launcher.execute(task, task.name, { confirmWork: (report) => confirmWork(task, report) }),
    );
    tail.follow(log);
    if (execution.failure) return execution;
    await this.#refuseEdits(task);
    if (outputs.length === 0) return execution;
    const { digest } = await exchange.pack(outputs);
    this.#produced.set(task, { digest, status: statusDigest(outputs, false) });
    return { ...execution, digest };
  }

  /** Earlier outputs have been sent to the client already, which would never see the edit. */
  async #refuseEdits(task: Task): Promise<void> {
    for (const producer of task.earlierInRecipe()) {
      const sent = this.#produced.get(producer);
      if (!sent || statusDigest(producer.details.outputs, false) === sent.status) continue;
      if (await hasSameContent(producer, sent.digest)) continue;
      fail('output-edited', `${task.name} changes the outputs of ${producer.name}`, {
        position: { file: task.node.recipe.file },
        remedy: `Make that code part of ${producer.name}, with :append or [postfuncs], or build without the Swarm.`,
      });
    }
  }
}

/** A node cannot run the client's tasks again, so it fails if their work did not arrive whole. */
function confirmWork(task: Task, { tasks }: WorkReport): boolean {
  const lost = task
    .earlierInRecipe()
    .find(({ name, noexec, restoredBy }) => !noexec && !restoredBy && !tasks.includes(name));
  if (lost)
    fail('work-changed', `the work directory lacks the work of ${lost.label}`, {
      remedy: `Run \`bakebox clean ${task.node.recipe.pn}\`, and build again.`,
    });
  return true;
}
