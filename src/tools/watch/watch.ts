import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { realLocation } from '../../common/paths.js';
import type { Diagnostic } from '../../common/diagnostic.js';
import { RuntimeCache } from '../../engine/runtime.js';
import { differences, fileStates, type FileStates } from './files.js';
import { InputLog, type Places } from './inputs.js';

const SHORTEST_PAUSE_MS = 200;
/** Polling takes no more than this share of the time. */
const POLLING_TIME_SHARE = 0.1;
const SETTLING_MS = 50;
const MAX_SETTLING_POLLS = 20;
/** The clock that stamps files runs this far behind. */
const CLOCK_TICK_MS = 10;
/**
 * A file that tasks can write, and that changes during this many builds in a row, is taken for
 * their output.
 */
const BUILDS_UNTIL_IGNORED = 2;

export interface WatcherOptions extends Places {
  readonly signal: AbortSignal;
  /** Files that are never a reason to build. */
  readonly ignore: readonly string[];
  /** Builds once. Returns the error, if one kept the build from starting. */
  build(log: InputLog, runtimeCache: RuntimeCache): Promise<Diagnostic | undefined>;
  waiting(files: number): void;
  changed(files: readonly string[]): void;
}

/** Builds, and builds again whenever something that the last build read has changed. */
export class Watcher {
  readonly #options: WatcherOptions;
  readonly #strikes = new Map<string, number>();
  #log: InputLog | undefined;
  #pauseMs = SHORTEST_PAUSE_MS;

  constructor(options: WatcherOptions) {
    this.#options = options;
  }

  /** Ends when the signal is aborted. */
  async run(): Promise<void> {
    const { signal } = this.#options;
    const runtimeCache = new RuntimeCache();
    try {
      while (!signal.aborted) {
        const { missed, now } = await this.#build(runtimeCache);
        signal.throwIfAborted();
        this.#options.changed(
          (missed.length > 0 ? missed : await this.#awaitChange(now)).map(realLocation),
        );
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      await runtimeCache.close();
    }
  }

  /** Gives the files as they are afterwards, and those that changed while it ran. */
  async #build(runtimeCache: RuntimeCache): Promise<{ missed: string[]; now: FileStates }> {
    const before = this.#look();
    await sleep(CLOCK_TICK_MS);
    const startedAt = Date.now() - CLOCK_TICK_MS;
    const log = new InputLog();
    log.widen(this.#log, this.#options, await this.#options.build(log, runtimeCache));
    this.#log = log;
    const now = this.#look();
    // A file that only one of the two builds reads has not changed by that alone.
    const changed = differences(before, now).filter((file) =>
      now.has(file)
        ? before.has(file) || (now.get(file)?.changedAt ?? 0) >= startedAt
        : !fs.existsSync(file),
    );
    for (const file of this.#strikes.keys())
      if (!changed.includes(file)) this.#strikes.delete(file);
    return {
      now,
      missed: changed.filter(
        (file) => !log.isOwn(file) && !(log.isWritable(file) && this.#strike(file)),
      ),
    };
  }

  #strike(file: string): boolean {
    const count = (this.#strikes.get(file) ?? 0) + 1;
    this.#strikes.set(file, count);
    return count >= BUILDS_UNTIL_IGNORED;
  }

  async #awaitChange(built: FileStates): Promise<string[]> {
    const { signal } = this.#options;
    this.#options.waiting(built.size);
    for (;;) {
      await sleep(this.#pauseMs, undefined, { signal });
      const now = this.#look();
      const changed =
        differences(built, now).length > 0 ? differences(built, await this.#settled(now)) : [];
      if (changed.length > 0) return changed;
    }
  }

  /** Waits for changes to stop, because saving a file or switching branches takes several steps. */
  async #settled(first: FileStates): Promise<FileStates> {
    let last = first;
    for (let looks = 0; looks < MAX_SETTLING_POLLS; looks += 1) {
      await sleep(SETTLING_MS, undefined, { signal: this.#options.signal });
      const now = this.#look();
      if (differences(last, now).length === 0) break;
      last = now;
    }
    return last;
  }

  #look(): FileStates {
    if (!this.#log) return new Map();
    const startedAt = performance.now();
    const found = fileStates(this.#log, new Set([...this.#log.outputs, ...this.#options.ignore]));
    this.#pauseMs = Math.max(
      SHORTEST_PAUSE_MS,
      (performance.now() - startedAt) / POLLING_TIME_SHARE,
    );
    return found;
  }
}
