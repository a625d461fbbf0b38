import type { Journal, SignatureRecord } from '../explain/journal.js';
import type { FileState, Link, Signature } from '../explain/signature.js';
import { digestOf } from '../metadata/ingredients/blobs.js';
import { fileName } from '../plan/signature.js';
import type { Task } from './task.js';

export interface SnapshotFacts {
  /** Whether the modes of files count, as with the built-in layer. */
  readonly thorough: boolean;
  /** The digest of the task's declared outputs, if that is known yet. */
  outputOf(task: Task): string | undefined;
  /** The id of the signature that the journal last had for the task. */
  lastOf(task: Task): string | undefined;
}

interface Snapshot {
  readonly id: string;
  record: SignatureRecord;
}

export const taintOf = ({ taint, nostamp }: Task): string | undefined =>
  taint && (nostamp ? `nostamp:${taint}` : taint);

export function filesOf(task: Task, thorough: boolean): FileState[] {
  return task.files
    .filter(({ md5 }) => md5 || thorough)
    .map(({ path, md5, shape }) => ({
      name: fileName(path),
      path: path.replace('/./', '/'),
      md5,
      shape: thorough ? shape : '',
    }));
}

/**
 * Puts the signatures of this build's tasks into the journal, each with all those upstream of it.
 */
export class Snapshots {
  readonly #journal: Journal;
  readonly #facts: SnapshotFacts;
  readonly #taken = new Map<Task, Snapshot>();
  readonly #tasks = new Map<string, Task>();

  constructor(journal: Journal, facts: SnapshotFacts) {
    this.#journal = journal;
    this.#facts = facts;
  }

  idOf(task: Task): string {
    // A chain of tasks can be longer than the call stack is deep.
    for (const waiting = [task]; waiting.length > 0;) {
      const next = waiting.at(-1) as Task;
      const missing = this.#isTaken(next)
        ? undefined
        : next.signature.hashed.filter((other) => !this.#isTaken(other));
      if (missing?.length === 0) this.#take(next);
      if (missing?.length) waiting.push(...missing);
      else waiting.pop();
    }
    return (this.#taken.get(task) as Snapshot).id;
  }

  /**
   * Any signature in the journal. One of this build's comes with what has been learnt of it since.
   */
  find(id: string | undefined): Promise<Signature | undefined> {
    const task = id === undefined ? undefined : this.#tasks.get(id);
    if (task) this.update(task);
    return this.#journal.signature(id);
  }

  /** Adds what is known only once a task is done. */
  update(task: Task, drifted?: readonly string[]): void {
    const snapshot = this.#taken.get(task);
    if (!snapshot || !this.#isTaken(task)) return;
    const { record } = snapshot;
    const learnt = {
      unihash: task.signature.unihash,
      output: this.#facts.outputOf(task) ?? record.output,
    };
    if (!drifted && learnt.unihash === record.unihash && learnt.output === record.output) return;
    this.#journal.setSignature(
      snapshot.id,
      (snapshot.record = { ...record, ...learnt, drifted: drifted ?? record.drifted }),
    );
  }

  updateAll(): void {
    for (const task of this.#taken.keys()) this.update(task);
  }

  /** Hash equivalence signs tasks again in the course of a build. */
  #isTaken(task: Task): boolean {
    const record = this.#taken.get(task)?.record;
    return (
      record?.taskHash === task.signature.taskHash && record.circumstances === task.circumstances
    );
  }

  #take(task: Task): void {
    const {
      label,
      image,
      circumstances,
      signature: { taskHash, unihash, hashed },
      details: { baseHash, stages },
    } = task;
    const files = filesOf(task, this.#facts.thorough);
    const links = hashed.map((other): [string, Link] => [
      other.label,
      { hash: other.signature.unihash, id: this.#taken.get(other)?.id },
    ]);
    const upstream = links.map(([, { id }]) => id).sort();
    const contents = files.map(({ md5 }) => md5);
    const id = digestOf(
      JSON.stringify([label, taskHash, baseHash, circumstances, task.taint, contents, upstream]),
    );
    const record: SignatureRecord = {
      label,
      taskHash,
      unihash,
      baseHash,
      circumstances,
      stages,
      task: task.name,
      image: image ? { name: image.name, identity: image.identity } : null,
      taint: taintOf(task),
      dependencies: Object.fromEntries(links),
      output: this.#facts.outputOf(task),
      files:
        files.length > 0
          ? (this.#journal.shelf.blobs.put(JSON.stringify(files)) ?? 'unwritten')
          : undefined,
      ingredients: task.recipe.ingredients,
      at: Date.now(),
    };
    this.#taken.set(task, { id, record });
    this.#tasks.set(id, task);
    this.#journal.setSignature(id, record, this.#facts.lastOf(task) === id);
  }
}
