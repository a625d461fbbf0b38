import fs from 'node:fs';
import path from 'node:path';
import { errorCode, fail, type Diagnostic } from '../common/diagnostic.js';
import { writeFileAtomically } from '../common/paths.js';
import type { Cause } from '../run/cause.js';
import type { TaskResult } from '../run/events.js';

export const RECORD_VERSION = 1;

export interface RecordedTask extends Partial<Omit<TaskResult, 'causes'>> {
  readonly label: string;
  readonly status: TaskResult['status'];
  readonly reason: string;
  /** Positions in the list of tasks, all before this one's. */
  readonly dependencies: readonly number[];
  readonly noexec: boolean;
  /** Positions in the list of causes. */
  readonly causes?: readonly number[];
  /** The end of a failed task's log, which outlives the file. */
  readonly logTail?: string;
}

export interface RecordedMessage {
  readonly level: 'warning' | 'error';
  readonly diagnostic: Diagnostic;
  readonly task?: string;
}

/** The last build that ran or restored something. */
export interface BuildRecord {
  readonly version: typeof RECORD_VERSION;
  readonly outcome: 'succeeded' | 'failed' | 'interrupted';
  /** Milliseconds since 1970. */
  readonly startedAt: number;
  readonly durationMs: number;
  readonly slots: number;
  readonly tasks: readonly RecordedTask[];
  /** One edit can be the cause of thousands of tasks. */
  readonly causes: readonly Cause[];
  readonly messages: readonly RecordedMessage[];
}

const recordFile = (stateDirectory: string): string => path.join(stateDirectory, 'last-build.json');

export function writeBuildRecord(stateDirectory: string, record: BuildRecord): void {
  writeFileAtomically(recordFile(stateDirectory), JSON.stringify(record));
}

function isWhole(record: BuildRecord): boolean {
  const isTask = (task: RecordedTask | null, at: number): boolean =>
    typeof task?.label === 'string' &&
    typeof task.status === 'string' &&
    typeof task.reason === 'string' &&
    Array.isArray(task.dependencies) &&
    task.dependencies.every((other) => other >= 0 && other < at);
  return (
    record.version === RECORD_VERSION &&
    Number.isFinite(record.startedAt + record.durationMs) &&
    [record.messages, record.causes, record.tasks].every(Array.isArray) &&
    record.tasks.every(isTask)
  );
}

export function readBuildRecord(stateDirectory: string): BuildRecord {
  const file = recordFile(stateDirectory);
  const remedy = 'The next build that runs or restores a task leaves a new one.';
  let record: BuildRecord | null = null;
  try {
    record = JSON.parse(fs.readFileSync(file, 'utf8')) as BuildRecord | null;
  } catch (error) {
    if (errorCode(error) === 'ENOENT')
      fail('no-record', `there is no record of a build in ${path.dirname(stateDirectory)}`, {
        remedy: 'Run `bakebox build` first. A build is recorded if it runs or restores a task.',
      });
    if (!(error instanceof SyntaxError)) throw error;
  }
  if (record && record.version > RECORD_VERSION)
    fail(
      'record-version',
      `the record is in format ${record.version}, but this Bakebox reads only format ${RECORD_VERSION}`,
      {
        position: { file },
        remedy: `Upgrade Bakebox. ${remedy}`,
      },
    );
  if (record && isWhole(record)) return record;
  return fail('record-damaged', 'the record of the last build is damaged', {
    position: { file },
    remedy,
  });
}
