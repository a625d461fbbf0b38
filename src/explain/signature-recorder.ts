import type { Journal, SignatureRecord } from './journal.js';
import type { FileState, Link, Signature } from './signature.js';
import { digestOf } from '../metadata/signature-inputs/blobs.js';
import { EPOCH, fileName, filesHash, perFileList } from '../plan/signature.js';
import type { Task } from '../plan/task.js';
import type { Checksum } from '../inputs/file-checksums.js';

export interface SignatureFacts {
  /** The digest of the task's declared outputs, if that is known yet. */
  outputOf(task: Task): string | undefined;
  /** The id of the signature that the journal last had for the task. */
  lastOf(task: Task): string | undefined;
}

interface Recorded {
  readonly id: string;
  record: SignatureRecord;
}

export const taintOf = ({ taint, nostamp }: Task): string | undefined =>
  taint && (nostamp ? `nostamp:${taint}` : taint);

function statesOf(files: readonly Checksum[]): FileState[] {
  return files.map(({ path, origin, md5, shape, isBehindLink }) => ({
    name: fileName(path),
    path: path.replace('/./', '/'),
    origin: origin || undefined,
    md5,
    shape,
    isBehindLink,
  }));
}

/**
 * Puts the signatures of this build's tasks into the journal, each with all those upstream of it.
 */
export class SignatureRecorder {
  readonly #journal: Journal;
  readonly #facts: SignatureFacts;
  readonly #recorded = new Map<Task, Recorded>();
  readonly #tasks = new Map<string, Task>();
  readonly #blobOf = perFileList(
    (files) => this.#journal.inputStore.blobs.put(JSON.stringify(statesOf(files))) ?? 'unwritten',
  );

  constructor(journal: Journal, facts: SignatureFacts) {
    this.#journal = journal;
    this.#facts = facts;
  }

  idOf(task: Task): string {
    // A chain of tasks can be longer than the call stack is deep.
    for (const waiting = [task]; waiting.length > 0;) {
      const next = waiting.at(-1) as Task;
      const missing = this.#isRecorded(next)
        ? undefined
        : next.signature.hashed.filter((other) => !this.#isRecorded(other));
      if (missing?.length === 0) this.#record(next);
      if (missing?.length) waiting.push(...missing);
      else waiting.pop();
    }
    return (this.#recorded.get(task) as Recorded).id;
  }

  /**
   * Looks up a signature in the journal. For a task of this build it includes what `update` has
   * added.
   */
  find(id: string | undefined): Promise<Signature | undefined> {
    const task = id === undefined ? undefined : this.#tasks.get(id);
    if (task) this.update(task);
    return this.#journal.signature(id);
  }

  /** Adds what is known only once a task is done. */
  update(task: Task, drifted?: readonly string[]): void {
    const recorded = this.#recorded.get(task);
    if (!recorded || !this.#isRecorded(task)) return;
    const { record } = recorded;
    const learnt = {
      unihash: task.signature.unihash,
      output: this.#facts.outputOf(task) ?? record.output,
    };
    if (!drifted && learnt.unihash === record.unihash && learnt.output === record.output) return;
    this.#journal.setSignature(
      recorded.id,
      (recorded.record = { ...record, ...learnt, drifted: drifted ?? record.drifted }),
    );
  }

  updateAll(): void {
    for (const task of this.#recorded.keys()) this.update(task);
  }

  /** Hash equivalence signs tasks again in the course of a build. */
  #isRecorded(task: Task): boolean {
    const record = this.#recorded.get(task)?.record;
    return (
      record?.taskHash === task.signature.taskHash && record.circumstances === task.environmentHash
    );
  }

  #record(task: Task): void {
    const {
      label,
      image,
      environmentHash,
      signature: { taskHash, unihash, hashed },
      details: { baseHash, unsignedHash, stages },
    } = task;
    const links = hashed.map((other): [string, Link] => [
      other.label,
      { hash: other.signature.unihash, id: this.#recorded.get(other)?.id },
    ]);
    const upstream = links.map(([, { id }]) => id).sort();
    const contents = filesHash(task.files);
    const id = digestOf(
      JSON.stringify([label, taskHash, baseHash, environmentHash, task.taint, contents, upstream]),
    );
    const record: SignatureRecord = {
      label,
      taskHash,
      unihash,
      baseHash,
      circumstances: environmentHash,
      epoch: EPOCH,
      unsignedHash,
      stages,
      task: task.name,
      image: image ? { name: image.name, identity: image.identity } : null,
      taint: taintOf(task),
      dependencies: Object.fromEntries(links),
      output: this.#facts.outputOf(task),
      files: task.files.length > 0 ? this.#blobOf(task.files) : undefined,
      ingredients: task.recipe.signatureInputs,
      at: Date.now(),
    };
    this.#recorded.set(task, { id, record });
    this.#tasks.set(id, task);
    this.#journal.setSignature(id, record, this.#facts.lastOf(task) === id);
  }
}
