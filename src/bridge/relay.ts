import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { BroadcastChannel } from 'node:worker_threads';
import { errorCode } from '../common/diagnostic.js';
import { replyName, splitFrames } from './frames.js';

interface Line {
  /** The FIFO of the session's worker. */
  readonly inbox: string;
  /** The worker's replies to each of the session's processes. */
  readonly replies: Map<number, BroadcastChannel>;
}

/**
 * Stands in for the FIFOs between the workers and a container that has only copies of this
 * machine's files. Frames come on the container's output, and replies go on its input.
 * bakebox/relay.py is the other end.
 */
export class Relay {
  /** The name of the one FIFO that all of the container's sessions write to. */
  readonly inbox = `relay.${randomBytes(6).toString('hex')}`;
  readonly #lines = new Map<number, Line>();
  readonly #descriptors = new Map<string, number>();
  #delivered: Promise<void> = Promise.resolve();

  /** `pull` brings back the files that the container has changed. */
  constructor(
    private readonly channels: string,
    private readonly send: (line: string) => void,
    private readonly pull: () => Promise<unknown>,
  ) {}

  connect(session: number, inbox: string): void {
    this.#lines.set(session, { inbox, replies: new Map() });
  }

  receive(frames: Buffer): void {
    this.#delivered = this.#delivered.then(async () => {
      for (const { kind, session, pid, bytes } of splitFrames(frames)) {
        const line = this.#lines.get(session);
        if (kind === 'wrote') await this.pull();
        else if (line) await this.#deliver(this.#listening(line, session, pid), bytes);
      }
    });
  }

  /** Resolves once the worker has received all of the session's messages. */
  async disconnect(session: number): Promise<void> {
    await this.#delivered;
    for (const replies of this.#lines.get(session)?.replies.values() ?? []) replies.close();
    this.#lines.delete(session);
    if (this.#lines.size > 0) return;
    for (const fd of this.#descriptors.values()) fs.closeSync(fd);
    this.#descriptors.clear();
  }

  #listening(line: Line, session: number, pid: number): Line {
    if (line.replies.has(pid)) return line;
    const replies = new BroadcastChannel(path.join(this.channels, replyName(session, pid)));
    replies.onmessage = (event): void =>
      this.send(`>${replyName(session, pid)} ${(event as { data: string }).data}`);
    line.replies.set(pid, replies);
    return line;
  }

  /** Never blocks, since this thread has the worker's questions to answer. */
  async #deliver({ inbox }: Line, frame: Buffer): Promise<void> {
    for (;;) {
      try {
        const fd =
          this.#descriptors.get(inbox) ??
          fs.openSync(
            path.join(this.channels, inbox),
            fs.constants.O_WRONLY | fs.constants.O_NONBLOCK,
          );
        this.#descriptors.set(inbox, fd);
        return void fs.writeSync(fd, frame);
      } catch (error) {
        // Any other error means that the worker has ended.
        if (errorCode(error) !== 'EAGAIN') return;
        await setTimeout(1);
      }
    }
  }
}
