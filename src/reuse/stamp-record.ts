import type { Instability } from '../metadata/signature-inputs/instability.js';
import { EPOCH, fileName, filesHash, perFileList } from '../plan/signature.js';
import type { Task } from '../plan/task.js';
import type { OutputStatus } from './output-status.js';

export const STAMP_FORMAT = 1;

/** What a task was made from when it last finished in this build directory. */
export interface StampRecord {
  /** The task's `environmentHash`, under the name that the stored format gives it. */
  readonly circumstances: string;
  /** See EPOCH in plan/signature.ts. */
  readonly epoch?: number;
  readonly baseHash: string;
  readonly image: string | undefined;
  readonly taint: string | undefined;
  /** Checksum and mode by file name, and hash by dependency. */
  readonly files: Readonly<Record<string, string>>;
  readonly dependencies: Readonly<Record<string, string>>;
  readonly reason: string;
  readonly durationMs: number;
  /** The digest of its declared outputs. */
  readonly digest: string | undefined;
  /** For early cutoff: its content key, and the marker that was written. */
  readonly contentKey?: string;
  readonly marker?: string;
  /** Set if neither its result nor any result built from it may be cached. */
  readonly unsound?: Instability;
  /** A file that exists for as long as the work directory holds the task's work. */
  readonly work?: string;
  /** Its outputs when they were last seen to be right. */
  readonly outputs?: OutputStatus;
  /** The later tasks that have changed its outputs. */
  readonly editors?: readonly string[];
}

const MOST_LISTED_FILES = 1000;

/** Only `why` uses these, and only if the journal is lost. */
const filesOf = perFileList((files): StampRecord['files'] =>
  files.length > MOST_LISTED_FILES
    ? { 'in a large folder': `${filesHash(files)} ` }
    : Object.fromEntries(files.map((file) => [fileName(file.path), `${file.md5} ${file.shape}`])),
);

export function inputsOf(task: Task): Omit<StampRecord, 'reason' | 'durationMs' | 'digest'> {
  return {
    circumstances: task.environmentHash,
    baseHash: task.details.baseHash,
    image: task.image?.identity,
    taint: task.taint,
    epoch: EPOCH,
    files: filesOf(task.files),
    dependencies: Object.fromEntries(
      task.signature.hashed.map((dependency) => [
        dependency.label,
        `${dependency.signature.unihash} ${dependency.environmentHash.slice(0, 16)}`,
      ]),
    ),
  };
}
