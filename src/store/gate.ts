import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import sqlite3 from 'sqlite3';
import { errorCode, fail, messageOf, type Diagnostic } from '../common/diagnostic.js';

/** The next save or restore often follows at once, and then finds the gate still held. */
const LINGER_MS = 20;
const POLL_MS = 25;
/** While a pruner waits it keeps new users out, so it asks in short turns with pauses between. */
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
  /** Runs before others may prune, to write down what the users did. */
  readonly beforeRelease?: () => Promise<void>;
  readonly warn: (diagnostic: Diagnostic) => void;
  readonly signal?: AbortSignal;
}

/**
 * Keeps pruning apart from saving and restoring, across processes. It is SQLite's lock on an empty
 * database, which the kernel drops when its holder dies.
 */
export class Gate {
  readonly #file: string;
  #connection: sqlite3.Database | undefined;
  #held = false;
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
        if (!this.#held) await this.#acquire('shared');
        this.#held = true;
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
      await this.#acquire('exclusive');
      try {
        return await work();
      } finally {
        await this.#execute('ROLLBACK');
      }
    });
  }

  /** `finish` runs while the gate is still held. */
  close(finish = (): Promise<void> => Promise.resolve()): Promise<void> {
    clearTimeout(this.#timer);
    return this.#inTurn(() => finish().finally(() => this.#disconnect()));
  }

  #inTurn<Result>(step: () => Promise<Result>): Promise<Result> {
    const turn = this.#lastTurn.then(step);
    this.#lastTurn = turn.catch(() => undefined);
    return turn;
  }

  async #acquire(mode: 'shared' | 'exclusive'): Promise<void> {
    const statements =
      mode === 'shared'
        ? 'PRAGMA busy_timeout = 0; BEGIN; SELECT count(*) FROM sqlite_master'
        : `PRAGMA busy_timeout = ${TURN_MS}; PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE`;
    let noticeAt = Date.now() + NOTICE_AFTER_MS;
    while (!(await this.#attempt(statements))) {
      if (Date.now() > noticeAt) {
        this.options.warn({ code: 'cache-busy', ...WAITS[mode] });
        noticeAt = Infinity;
      }
      await sleep(mode === 'shared' ? POLL_MS : 4 * POLL_MS);
      if (this.options.signal?.aborted) fail('interrupted', 'interrupted');
    }
  }

  async #attempt(statements: string): Promise<boolean> {
    try {
      await this.#execute(statements);
      return true;
    } catch (error) {
      await this.#disconnect();
      const code = errorCode(error);
      // Nobody can hold a file that is not a database, and it has no content to lose.
      if (code === 'SQLITE_NOTADB' || code === 'SQLITE_CORRUPT') fs.truncateSync(this.#file);
      else if (code !== 'SQLITE_BUSY') {
        fail('database', `cannot lock the cache: ${messageOf(error)}`, {
          position: { file: this.#file },
          remedy: 'Check that you may write to the file, and that it is on a local disk.',
        });
      }
      return false;
    }
  }

  async #release(): Promise<void> {
    if (!this.#held || this.#users > 0) return;
    await this.options.beforeRelease?.();
    await this.#execute('ROLLBACK');
    this.#held = false;
  }

  async #execute(statements: string): Promise<void> {
    const connection = (this.#connection ??= await new Promise<sqlite3.Database>(
      (resolve, reject) => {
        const opened = new sqlite3.Database(this.#file, (error) =>
          error ? reject(error) : resolve(opened),
        );
      },
    ));
    await new Promise<void>((resolve, reject) =>
      connection.exec(statements, (error) => (error ? reject(error) : resolve())),
    );
  }

  async #disconnect(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    this.#held = false;
    if (connection) await new Promise((resolve) => connection.close(resolve));
  }
}
