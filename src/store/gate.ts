import path from 'node:path';
import { fail, messageOf, type Diagnostic } from '../common/diagnostic.js';
import { lockFile, type LockMode, type Unlock } from '../common/file-lock.js';

/** The next save or restore often follows at once, and then finds the gate still held. */
const LINGER_MS = 20;
/** A waiting pruner blocks new saves and restores, so it waits only this long at a time. */
const TURN_MS = 1000;
const NOTICE_AFTER_MS = 3000;

const WAITS = {
  shared: {
    message: 'waiting for `bakebox cache` to finish',
    remedy: 'If it was suspended, resume or stop it.',
  },
  exclusive: {
    message: 'waiting for a build to finish saving or restoring',
    remedy: 'If one was suspended, resume or stop it.',
  },
};

export interface GateOptions {
  /** Runs before the shared lock is released, to write pending records to the database. */
  readonly beforeRelease?: () => Promise<void>;
  readonly warn: (diagnostic: Diagnostic) => void;
  readonly signal?: AbortSignal;
}

/**
 * The cache's lock between processes. Saving and restoring share it, and pruning holds it alone.
 */
export class Gate {
  readonly #file: string;
  /** Set while this process holds the shared lock. */
  #unlockShared: Unlock | undefined;
  #users = 0;
  #timer: NodeJS.Timeout | undefined;
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(
    directory: string,
    private readonly options: GateOptions,
  ) {
    this.#file = path.join(directory, 'gate.lock');
  }

  /** No object is deleted during `work`, nor until what it recorded is in the database. */
  async shared<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#users += 1;
    clearTimeout(this.#timer);
    try {
      await this.#inTurn(async () => {
        this.#unlockShared ??= await this.#acquire('shared');
      });
      return await work();
    } finally {
      // If the records cannot be written the gate stays held, and closing the store reports why.
      if (--this.#users === 0)
        this.#timer = setTimeout(
          () => this.#inTurn(() => this.#release()).catch(() => {}),
          LINGER_MS,
        );
    }
  }

  /** Nobody saves or restores during `work`. */
  exclusive<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#inTurn(async () => {
      await this.#release();
      const unlock = await this.#acquire('exclusive');
      try {
        return await work();
      } finally {
        await unlock();
      }
    });
  }

  /** `finish` runs while the gate is still held. */
  close(finish = (): Promise<void> => Promise.resolve()): Promise<void> {
    clearTimeout(this.#timer);
    return this.#inTurn(() => finish().finally(() => this.#unlock()));
  }

  #inTurn<Result>(step: () => Promise<Result>): Promise<Result> {
    const turn = this.#lastTurn.then(step);
    this.#lastTurn = turn.catch(() => undefined);
    return turn;
  }

  async #acquire(mode: LockMode): Promise<Unlock> {
    const { signal, warn } = this.options;
    try {
      return await lockFile(this.#file, {
        mode,
        signal,
        priorityMs: mode === 'exclusive' ? TURN_MS : 0,
        noteAfterMs: NOTICE_AFTER_MS,
        onWait: () => warn({ code: 'cache-busy', ...WAITS[mode] }),
      });
    } catch (error) {
      if (signal?.aborted) fail('interrupted', 'interrupted');
      return fail('database', `cannot lock the cache: ${messageOf(error)}`, {
        position: { file: this.#file },
        remedy: 'Check that you may write to the file, and that it is on a local disk.',
      });
    }
  }

  async #release(): Promise<void> {
    if (!this.#unlockShared || this.#users > 0) return;
    await this.options.beforeRelease?.();
    await this.#unlock();
  }

  async #unlock(): Promise<void> {
    await this.#unlockShared?.();
    this.#unlockShared = undefined;
  }
}
