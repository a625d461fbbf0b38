import fs from 'node:fs';
import path from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import type { Hash } from '../common/hash.js';
import { isWithin } from '../common/paths.js';
import type { BuildEvent, Emit } from '../run/events.js';
import type { RemoteRun } from '../run/remote.js';
import type { Task } from '../plan/task.js';
import { workDirectories } from './division.js';
import type { Ending, TaskReport } from './protocol.js';

export interface RunOptions {
  readonly emit: Emit;
  /** Puts the task's outputs in place. */
  readonly receive: (digest: Hash, directories: readonly string[]) => Promise<void>;
}

/**
 * What is known of one task of a job. A job runs ahead of the queue, so its events are held until
 * they are asked for.
 */
export class Run implements RemoteRun {
  node: string | undefined;
  startedAt = Date.now();
  hasBegun = false;
  ending: Ending | undefined;
  #held: BuildEvent[] | undefined = [];
  #log: string | undefined;
  #onEnd: ((ending: Ending) => void) | undefined;

  constructor(
    private readonly task: Task,
    private readonly options: RunOptions,
  ) {}

  /** Once the task has ended, whatever a second run of its job says is ignored. */
  onReport(report: TaskReport, node: string): void {
    if (this.ending) return;
    switch (report.type) {
      case 'started':
        Object.assign(this, { node, startedAt: Date.now(), hasBegun: true });
        this.#log = undefined;
        return;
      case 'event':
        return this.#emit(report.event);
      case 'log':
        return this.#append(report.file, inflateRawSync(Buffer.from(report.data, 'base64')));
      case 'ended':
        // Reports that come in a batch arrive later than the task began.
        this.startedAt = Math.min(this.startedAt, Date.now() - report.ending.durationMs);
        return this.#end(report.ending);
    }
  }

  /** The job is over. If it did not get to the end of this task, that is why. */
  abandon(failure: Diagnostic): void {
    if (!this.ending)
      this.#end({ failure, durationMs: this.hasBegun ? Date.now() - this.startedAt : 0 });
  }

  async follow(): ReturnType<RemoteRun['follow']> {
    for (const event of this.#held ?? []) this.options.emit(event);
    this.#held = undefined;
    const { digest, ...ending } =
      this.ending ?? (await new Promise<Ending>((resolve) => (this.#onEnd = resolve)));
    const received = digest && this.options.receive(digest, this.task.details.outputs);
    const failure = (await received?.then(() => undefined, diagnosticOf)) ?? ending.failure;
    return { ...ending, failure, log: this.#log, unihash: undefined };
  }

  #end(ending: Ending): void {
    this.hasBegun = true;
    this.ending = ending;
    this.#onEnd?.(ending);
  }

  #emit(event: BuildEvent): void {
    if (this.#held) this.#held.push(event);
    else this.options.emit(event);
  }

  /** The log grows here under the name that it has on the node, with the usual link to it. */
  #append(file: string, data: Buffer): void {
    if (!workDirectories(this.task).some((directory) => isWithin(directory, path.resolve(file))))
      return;
    if (this.#log !== file) {
      const link = path.join(path.dirname(file), `log.${this.task.name}`);
      fs.mkdirSync(path.dirname(file), { recursive: true });
      for (const stale of [file, link]) fs.rmSync(stale, { force: true });
      fs.writeFileSync(file, '');
      if (link !== file) fs.symlinkSync(path.basename(file), link);
      this.#log = file;
      this.#emit({ type: 'task-log', task: this.task.label, log: file });
    }
    fs.appendFileSync(file, data);
  }
}
