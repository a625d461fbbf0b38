import fs from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { setTimeout as sleep } from 'node:timers/promises';
import { printableLog } from '../common/wording.js';
import { readLogIndex, type LogEntry } from './log-index.js';
import { matching } from './log-choice.js';
import type { LogQuery } from '../api/logs.js';

const CHUNK_BYTES = 256 * 1024;
const POLL_MS = 200;
/** The start of a colour or of a line end, which the next chunk may complete. */
// eslint-disable-next-line no-control-regex
const UNFINISHED = /(\x1b(\[[\d;]{0,32})?|\r)$/;

/** Passes on, as harmless text, what has been added to a log since the last call. */
export class LogReader {
  readonly #decoder = new StringDecoder();
  #offset = 0;
  #held = '';
  #midLine = false;

  constructor(
    private readonly file: string,
    private readonly write: (text: string) => void,
  ) {}

  async read(signal?: AbortSignal): Promise<void> {
    if (!fs.existsSync(this.file)) return;
    for await (const chunk of fs.createReadStream(this.file, {
      start: this.#offset,
      highWaterMark: CHUNK_BYTES,
      signal,
    })) {
      const text = this.#held + this.#decoder.write(chunk as Buffer);
      this.#offset += (chunk as Buffer).length;
      this.#held = UNFINISHED.exec(text)?.[0] ?? '';
      this.#pass(text.slice(0, text.length - this.#held.length));
    }
  }

  async finish(signal?: AbortSignal): Promise<void> {
    await this.read(signal);
    this.#pass(this.#held + this.#decoder.end());
    if (this.#midLine) this.write('\n');
  }

  #pass(raw: string): void {
    const text = printableLog(raw);
    if (!text) return;
    this.#midLine = !text.endsWith('\n');
    this.write(text);
  }
}

export interface Follower {
  readonly signal: AbortSignal;
  /** A task's log is about to come. */
  begin(entry: LogEntry): void;
  write(text: string): void;
}

async function followOne(
  state: string,
  entry: LogEntry,
  log: string,
  { signal, write }: Follower,
): Promise<void> {
  const reader = new LogReader(log, write);
  const isRunning = (now: LogEntry | undefined): boolean =>
    now?.status === 'running' && now.log === log;
  while (isRunning(readLogIndex(state).latest.get(entry.task))) {
    await reader.read(signal);
    await sleep(POLL_MS, undefined, { signal });
  }
  await reader.finish(signal);
}

/**
 * Follows the logs of the build under way, one task after another, until the task that is named
 * ends or else the build does. With no recipe named, tasks that have ended by their turn are left
 * out. False if there was none to follow.
 */
export async function followLogs(
  state: string,
  query: LogQuery,
  follower: Follower,
): Promise<boolean> {
  const shown = new Set<string | undefined>();
  const build = readLogIndex(state).underWay;
  while (build !== undefined && !(query.task && shown.size > 0)) {
    const index = readLogIndex(state);
    const next = matching(index, query).find(
      (entry) =>
        entry.build === build &&
        entry.log &&
        !shown.has(entry.log) &&
        (query.recipe !== undefined || entry.status === 'running' || entry.status === 'failed'),
    );
    if (next?.log) {
      shown.add(next.log);
      follower.begin(next);
      await followOne(state, next, next.log, follower);
    } else if (index.underWay === build)
      await sleep(POLL_MS, undefined, { signal: follower.signal });
    else break;
  }
  return shown.size > 0;
}
