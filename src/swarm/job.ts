import readline from 'node:readline';
import { Writable } from 'node:stream';
import { showBytes } from '../common/amounts.js';
import { BakeboxError, fail, type Diagnostic } from '../common/diagnostic.js';
import type { Credentials } from '../container/docker/credentials.js';
import { jobTemplate, type JobDescription } from './job-template.js';
import type { Manager } from './manager.js';
import { decodeReports, type TaskReport } from './protocol.js';
import { isOver, type SwarmTask, type SwarmView } from './view.js';

const TRIES = 3;
/** How long a manager may take to consider a job, or a node to send the rest of its log. */
const SLOWEST_ANSWER_MS = 60_000;
const EXIT_MS = 3000;
const STDERR_KEPT = 2000;

export interface JobOptions {
  readonly manager: Pick<Manager, 'createJob' | 'removeJob' | 'nextView' | 'output'>;
  readonly description: JobDescription;
  readonly credentials: Credentials | undefined;
  /** The recipe's name. */
  readonly title: string;
  /** Removes the job. */
  readonly signal: AbortSignal;
  /** Another try reports every task again. */
  readonly onReport: (report: TaskReport, node: string) => void;
  /** Sends its inputs to the team cache again. */
  readonly repair: () => Promise<void>;
  readonly warn: (diagnostic: Diagnostic) => void;
}

/**
 * A `lost` job is retried on another node. `only-avoided-nodes` means that the only nodes that fit
 * were those that it had to avoid.
 */
type Verdict =
  | { readonly type: 'done' | 'only-avoided-nodes' }
  | { readonly type: 'lost'; readonly node: string | undefined; readonly cause: Diagnostic };

/** One Swarm service, from its creation to its removal. */
class Attempt {
  readonly #over = new AbortController();
  readonly #signal: AbortSignal;
  #reportsSeen = 0;
  #following = false;
  /** The read of the log that reached the job's last report. */
  #concluded: Promise<Verdict | undefined> | undefined;
  #wake = (): void => undefined;
  #seen: SwarmTask | undefined;
  #stderr = '';
  #waitingSince = Date.now();

  constructor(
    private readonly options: JobOptions,
    private readonly avoided: readonly string[],
  ) {
    this.#signal = AbortSignal.any([options.signal, this.#over.signal]);
  }

  async run(): Promise<Verdict> {
    const { manager, title, description, credentials, signal } = this.options;
    signal.throwIfAborted();
    const service = await manager.createJob(
      title,
      jobTemplate(description, this.avoided),
      credentials,
    );
    try {
      for (;;) {
        const view = await this.#unlessConcluded(manager.nextView());
        signal.throwIfAborted();
        const verdict = await (this.#concluded ??
          (view && this.#judge(view, view.taskOf(service))));
        if (verdict?.type === 'done') await this.#awaitExit(service);
        if (verdict) return verdict;
      }
    } finally {
      this.#over.abort();
      await manager.removeJob(service);
    }
  }

  /**
   * A job that exits frees its reservation at once. One that is removed before then holds it for
   * seconds more.
   */
  async #awaitExit(service: string): Promise<void> {
    for (const deadline = Date.now() + EXIT_MS; Date.now() < deadline && !this.#signal.aborted;) {
      const task = (await this.options.manager.nextView()).taskOf(service);
      if (!task || isOver(task)) return;
    }
  }

  /** Not Promise.race, which would keep every view for as long as the job runs. */
  #unlessConcluded<T>(work: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      this.#wake = () => resolve(undefined);
      work.then(resolve, reject);
    });
  }

  async #judge(view: SwarmView, task: SwarmTask | undefined): Promise<Verdict | undefined> {
    if (!task?.NodeID)
      return this.#seen
        ? this.#lost(this.#seen, 'its job was removed')
        : this.#wait(view, task?.Status.Err);
    this.#seen = task;
    const node = view.nameOf(task.NodeID);
    if (!view.isUp(task.NodeID)) return this.#lost(task, `the node ${node} went down`);
    if (task.Status.State === 'running' && !this.#following) {
      this.#following = true;
      void this.#listen(this.#read(task, node, true, this.#signal)).then(
        () => (this.#following = false),
      );
    }
    if (!isOver(task)) return undefined;
    const deadline = AbortSignal.any([this.#signal, AbortSignal.timeout(SLOWEST_ANSWER_MS)]);
    const {
      State: state,
      Err: reason = state === 'shutdown' ? 'Swarm stopped it' : `its state is "${state}"`,
    } = task.Status;
    await this.#unlessConcluded(this.#listen(this.#read(task, node, false, deadline)));
    const fate = state === 'rejected' ? 'could not start' : 'ended early';
    return this.#concluded ?? this.#lost(task, `its job ${fate} on ${node}: ${reason}`);
  }

  #lost({ NodeID: node }: SwarmTask, message: string): Verdict {
    const details = this.#stderr.split('\n').filter(Boolean);
    return { type: 'lost', node, cause: { code: 'swarm-job-lost', message, details } };
  }

  /** Time spent queued behind other jobs does not count, because they will finish. */
  #wait(view: SwarmView, reason = ''): Verdict | undefined {
    const { demands, platform, settings } = this.options.description;
    const queued =
      reason.includes('insufficient resources') && view.isAtWork && view.roomFor(demands) > 0;
    if (queued) this.#waitingSince = Date.now();
    if (reason && !queued && this.avoided.length > 0) return { type: 'only-avoided-nodes' };
    if (
      queued ||
      Date.now() - this.#waitingSince <= settings.waitMs + (reason ? 0 : SLOWEST_ANSWER_MS)
    )
      return undefined;
    const memory = demands.memory ? [`${showBytes(demands.memory)} of memory`] : [];
    return fail(
      'swarm-unplaceable',
      `no node of the Swarm can take its job: ${reason || 'the manager gives no reason'}`,
      {
        details: [
          `it asks for ${[platform, ...demands.constraints, `${demands.cpus} CPU`, ...memory].join(', ')}`,
        ],
        remedy:
          'Compare `docker node ls` with BAKEBOX_SWARM_CONSTRAINTS, BAKEBOX_SWARM_CPUS and BAKEBOX_SWARM_MEMORY. ' +
          `To wait longer than ${settings.waitMs / 1000} s, set BAKEBOX_SWARM_WAIT.`,
      },
    );
  }

  async #listen(reading: Promise<Verdict | undefined>): Promise<void> {
    if (!(await reading.catch(() => true))) return;
    this.#concluded ??= reading;
    this.#wake();
  }

  /**
   * Reads the job's output from its start, and passes on what is new. Undefined if it ends before
   * the last report.
   */
  async #read(
    task: SwarmTask,
    node: string,
    follow: boolean,
    signal: AbortSignal,
  ): Promise<Verdict | undefined> {
    let stderr = '';
    const errors = new Writable({
      write: (chunk: Buffer, _, next) => {
        this.#stderr = stderr = (stderr + chunk.toString()).slice(-STDERR_KEPT);
        next();
      },
    });
    const input = this.options.manager.output(task.ID, follow, errors, signal);
    let count = 0;
    for await (const report of decodeReports(readline.createInterface({ input }))) {
      if (this.#signal.aborted) break;
      if (report.type === 'done') return report;
      if (report.type === 'fault') {
        const cause = {
          ...report.diagnostic,
          message: `its job failed on ${node}: ${report.diagnostic.message}`,
        };
        if (report.lasting) throw new BakeboxError(cause);
        return { type: 'lost', node: task.NodeID, cause };
      }
      if (++count <= this.#reportsSeen) continue;
      this.#reportsSeen = count;
      this.options.onReport(report, node);
    }
    return undefined;
  }
}

/**
 * Runs a job on the Swarm to its end. A failed task is just one of its reports. Only a lost job is
 * sent again.
 */
export async function runJob(options: JobOptions): Promise<void> {
  let avoided: string[] = [];
  for (let tries = 0; ;) {
    const verdict = await new Attempt(options, avoided).run();
    if (verdict.type === 'done') return;
    if (verdict.type !== 'lost') {
      avoided = [];
      continue;
    }
    const { node, cause } = verdict;
    if (++tries === TRIES) {
      throw new BakeboxError({
        ...cause,
        message: `${cause.message} (tried ${TRIES} times)`,
        remedy:
          cause.remedy ??
          'Check that the nodes are well, and can reach the registry and the team cache.',
      });
    }
    options.warn({
      code: cause.code,
      message: `sending ${options.title} again, as ${cause.message}`,
      details: cause.details,
    });
    if (cause.code === 'cache-damaged') await options.repair();
    else if (node) avoided.push(node);
  }
}
