import v8 from 'node:v8';
import type { StateSnapshot } from './worker/state.js';
import { WorkerThread, type WorkerHost } from './worker-thread.js';

/** Starting another worker takes about this long, so none is started for work that ends sooner. */
const EXTRA_WORKER_DELAY_MS = 150;
const LARGEST_BATCH = 8;
const TASKS_PER_WORKER = 4;

/**
 * The metadata workers. The first reads the configuration; others are started as the work proves
 * long enough.
 */
export class Workers {
  readonly primary: WorkerThread;
  /** BB_NUMBER_PARSE_THREADS. */
  limit = 1;
  readonly #all: WorkerThread[] = [];
  readonly #spares: WorkerThread[];
  readonly #channels: string;
  readonly #host: WorkerHost;
  #snapshot: Promise<StateSnapshot> | undefined;
  #closed = false;

  constructor(channels: string, host: WorkerHost, spares: WorkerThread[] = []) {
    this.#spares = spares;
    this.#channels = channels;
    this.#host = host;
    this.primary = this.#start();
  }

  /** Spreads the items over the workers, in batches. The results are in the items' order. */
  async map<Item, Result>(
    items: readonly Item[],
    work: (worker: WorkerThread, batch: Item[]) => Promise<Result[]>,
    onProgress?: (done: number) => void,
  ): Promise<Result[]> {
    const results = new Array<Result>(items.length);
    const lanes: Promise<void>[] = [];
    let next = 0;
    let done = 0;
    let failure: { at: number; error: unknown } | undefined;
    const lane = async (ready: Promise<WorkerThread>): Promise<void> => {
      let at = items.length;
      try {
        const worker = await ready;
        while (next < items.length && !failure) {
          at = next;
          next += Math.min(LARGEST_BATCH, Math.ceil((items.length - at) / (8 * this.limit)));
          const batch = await work(worker, items.slice(at, next));
          for (const [offset, result] of batch.entries()) results[at + offset] = result;
          done += batch.length;
          onProgress?.(done);
        }
      } catch (error) {
        // The earliest failure is the one to report, whichever worker was quicker.
        if (!failure || at < failure.at) failure = { at, error };
      }
    };
    // The snapshot is asked for first, since the primary takes no other command while it is busy
    // with a batch.
    if (items.length > 1 && this.limit > this.#all.length)
      void this.#takeSnapshot().catch(() => undefined);
    lanes.push(...this.#all.map((worker) => lane(Promise.resolve(worker))));
    const timer = setTimeout(() => {
      const wanted = Math.min(this.limit - this.#all.length, items.length - next);
      for (let count = 0; count < wanted && !failure; count += 1) lanes.push(lane(this.#add()));
    }, EXTRA_WORKER_DELAY_MS);
    for (const running of lanes) await running;
    clearTimeout(timer);
    if (failure) throw failure.error;
    return results;
  }

  async reconfigureForTasks(): Promise<void> {
    await this.primary.call('reconfigureForTasks');
    this.#snapshot = undefined;
    for (const worker of this.#all.slice(1)) await worker.call('adopt', await this.#takeSnapshot());
  }

  /** The worker that should serve another task. */
  async leastBusy(): Promise<WorkerThread> {
    const worker = this.#all.reduce((best, other) => (other.load < best.load ? other : best));
    return worker.load >= TASKS_PER_WORKER && this.#all.length < this.limit ? this.#add() : worker;
  }

  /**
   * Clears the threads' state and returns them for reuse by another command. Undefined if one is
   * still busy or has ended.
   */
  async release(): Promise<WorkerThread[] | undefined> {
    if (this.#closed || this.#all.some((worker) => worker.load > 0)) return undefined;
    this.#closed = true;
    const outcomes = await Promise.allSettled(this.#all.map((worker) => worker.call('forget')));
    return outcomes.every(({ status }) => status === 'fulfilled') ? this.#all.splice(0) : undefined;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#all.map((worker) => worker.close()));
  }

  #start(): WorkerThread {
    const worker =
      this.#spares.shift() ?? new WorkerThread(this.#channels, this.#all.length, this.#host);
    worker.host = this.#host;
    this.#all.push(worker);
    return worker;
  }

  #takeSnapshot(): Promise<StateSnapshot> {
    return (this.#snapshot ??= this.primary.call('snapshot'));
  }

  async #add(): Promise<WorkerThread> {
    const snapshot = await this.#takeSnapshot();
    if (this.#closed || this.#all.length >= this.limit) return this.#all.at(-1) ?? this.primary;
    // Long work leaves much garbage. The flag is set only now, because setting it at start-up would
    // invalidate Node's code cache and slow every command.
    v8.setFlagsFromString('--heap-growing-percent=50');
    const worker = this.#start();
    await worker.call('adopt', snapshot);
    return worker;
  }
}
