import fs from 'node:fs';
import path from 'node:path';
import { errorCode } from '../common/diagnostic.js';
import { writeFileAtomically } from '../common/paths.js';
import type { TaskStatus } from '../run/events.js';

// Lines of JSON, appended as tasks start and end, so that another process can follow a build and a
// killed one loses nothing.

const VERSION = 1;

export interface LogEntry {
  readonly task: string;
  readonly status: TaskStatus | 'running' | 'stopped';
  /** When the build that wrote this began its work. */
  readonly build: number;
  readonly log?: string;
  readonly node?: string;
  /** For a failure that left no log. */
  readonly message?: string;
}

interface Header {
  readonly version: number;
  readonly build: number;
  readonly pid: number;
  /** The last failure in earlier builds, even if it has been fixed since. */
  readonly lastFailure: LogEntry | undefined;
}

type Line = Header | LogEntry | { readonly ended: true };

export interface LogIndex {
  /** What last became of each task, in the order in which they started. */
  readonly latest: ReadonlyMap<string, LogEntry>;
  readonly lastFailure: LogEntry | undefined;
  /** The `build` of the entries that are being written now. */
  readonly underWay: number | undefined;
}

const indexFile = (stateDirectory: string): string => path.join(stateDirectory, 'logs.jsonl');
const serialized = (line: Line): string => `${JSON.stringify(line)}\n`;

function linesOf(file: string): Line[] {
  const text = fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '';
  return text.split('\n').flatMap((line) => {
    try {
      const value: unknown = JSON.parse(line);
      return value && typeof value === 'object' ? [value as Line] : [];
    } catch {
      return []; // The last line may be half written.
    }
  });
}

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** An index that is absent, or of another version, is empty. */
export function readLogIndex(stateDirectory: string): LogIndex {
  const [header, ...lines] = linesOf(indexFile(stateDirectory));
  const latest = new Map<string, LogEntry>();
  if (!header || !('version' in header) || header.version !== VERSION)
    return { latest, lastFailure: undefined, underWay: undefined };
  const underWay =
    !lines.some((line) => 'ended' in line) && isAlive(header.pid) ? header.build : undefined;
  const entries = lines.filter((line) => 'task' in line);
  for (const entry of entries) {
    if (latest.get(entry.task)?.build !== entry.build) latest.delete(entry.task);
    latest.set(
      entry.task,
      entry.status === 'running' && entry.build !== underWay
        ? { ...entry, status: 'stopped' }
        : entry,
    );
  }
  const lastFailure = entries.findLast(
    ({ status, build }) => status === 'failed' && build === header.build,
  );
  return { latest, lastFailure: lastFailure ?? header.lastFailure, underWay };
}

/** Adds one build to the index. The caller holds the lock on the build directory. */
export class LogIndexWriter {
  readonly #file: string;
  readonly #build = Date.now();

  constructor(stateDirectory: string) {
    const { latest, lastFailure } = readLogIndex(stateDirectory);
    const header = { version: VERSION, build: this.#build, pid: process.pid, lastFailure };
    this.#file = indexFile(stateDirectory);
    writeFileAtomically(this.#file, [header, ...latest.values()].map(serialized).join(''));
  }

  add(entry: Omit<LogEntry, 'build'>): void {
    fs.appendFileSync(this.#file, serialized({ ...entry, build: this.#build }));
  }

  end(): void {
    fs.appendFileSync(this.#file, serialized({ ended: true }));
  }
}
