import fs from 'node:fs';
import { BroadcastChannel } from 'node:worker_threads';
import { errorCode } from '../common/diagnostic.js';

/*
 * Each worker thread blocks on one FIFO, its inbox, which all of its Python clients and the main
 * thread write to. A frame is small enough to be written atomically: session (u32), pid (u32),
 * length (u16), kind (u16), payload. bakebox/channel.py is the other end.
 */
const HEADER = 12;
const KINDS = ['last', 'more', 'wake', 'closed', 'wrote'] as const;

export type Delivery =
  | {
      readonly kind: 'message';
      readonly session: number;
      readonly pid: number;
      readonly text: string;
    }
  /** The main thread has posted a message. */
  | { readonly kind: 'wake' }
  /** Every process of the session has gone. */
  | { readonly kind: 'closed'; readonly session: number };

export function controlFrame(kind: 'wake' | 'closed', session = 0): Buffer {
  const frame = Buffer.alloc(HEADER);
  frame.writeUInt32LE(session, 0);
  frame.writeUInt16LE(KINDS.indexOf(kind), 10);
  return frame;
}

export const replyName = (session: number, pid: number): string => `reply.${session}.${pid}`;

export interface Frame {
  /**
   * `wrote` is only for the relay. It says that files may have changed, so they must be copied back
   * before the worker gets the next message.
   */
  readonly kind: (typeof KINDS)[number] | undefined;
  readonly session: number;
  readonly pid: number;
  readonly bytes: Buffer;
}

export function* splitFrames(data: Buffer): Generator<Frame> {
  for (let at = 0; at + HEADER <= data.length;) {
    const bytes = data.subarray(at, at + HEADER + data.readUInt16LE(at + 8));
    yield {
      kind: KINDS[bytes.readUInt16LE(10)],
      session: bytes.readUInt32LE(0),
      pid: bytes.readUInt32LE(4),
      bytes,
    };
    at += bytes.length;
  }
}

export class Inbox {
  readonly #fd: number;
  readonly #buffer = Buffer.allocUnsafeSlow(1 << 17);
  #start = 0;
  #end = 0;
  readonly #partial = new Map<string, Buffer[]>();

  constructor(fd: number) {
    this.#fd = fd;
  }

  /** Blocks until a whole message has arrived. */
  next(): Delivery {
    for (;;) {
      this.#fill(HEADER);
      const length = this.#buffer.readUInt16LE(this.#start + 8);
      this.#fill(HEADER + length);
      const at = this.#start;
      const session = this.#buffer.readUInt32LE(at);
      const pid = this.#buffer.readUInt32LE(at + 4);
      const kind = KINDS[this.#buffer.readUInt16LE(at + 10)];
      this.#start += HEADER + length;
      if (kind === 'wake' || kind === 'closed') return { kind, session };
      if (kind === 'last' && this.#partial.size === 0)
        return {
          kind: 'message',
          session,
          pid,
          text: this.#buffer.toString('utf8', at + HEADER, this.#start),
        };
      const sender = `${session}.${pid}`;
      const parts = this.#partial.get(sender) ?? [];
      parts.push(Buffer.from(this.#buffer.subarray(at + HEADER, this.#start)));
      if (kind === 'more') {
        this.#partial.set(sender, parts);
      } else {
        this.#partial.delete(sender);
        return { kind: 'message', session, pid, text: Buffer.concat(parts).toString('utf8') };
      }
    }
  }

  #fill(bytes: number): void {
    while (this.#end - this.#start < bytes) {
      if (this.#start > 0) {
        this.#buffer.copyWithin(0, this.#start, this.#end);
        this.#end -= this.#start;
        this.#start = 0;
      }
      try {
        this.#end += fs.readSync(
          this.#fd,
          this.#buffer,
          this.#end,
          this.#buffer.length - this.#end,
          null,
        );
      } catch (error) {
        if (errorCode(error) !== 'EINTR') throw error;
      }
    }
  }
}

/**
 * The FIFO on which one Python process reads lines. It never blocks indefinitely, since the reader
 * may be killed.
 */
export class Outbox {
  #fd: number | undefined;
  /** Where the FIFO is not on this machine, relay.ts listens in its place. */
  #relay: BroadcastChannel | undefined;

  constructor(file: string) {
    try {
      this.#fd = fs.openSync(
        file,
        fs.constants.O_WRONLY | fs.constants.O_NONBLOCK | fs.constants.O_NOFOLLOW,
      );
      fs.unlinkSync(file);
    } catch (error) {
      if (errorCode(error) === 'ENOENT') this.#relay = new BroadcastChannel(file);
      else if (errorCode(error) !== 'ENXIO') throw error;
    }
  }

  /** False if the reader has gone. */
  send(line: string): boolean {
    if (this.#relay) {
      this.#relay.postMessage(line);
      return true;
    }
    const data = Buffer.from(`${line}\n`);
    for (let sent = 0; sent < data.length;) {
      if (this.#fd === undefined) return false;
      try {
        sent += fs.writeSync(this.#fd, data, sent);
      } catch (error) {
        if (errorCode(error) === 'EPIPE') this.close();
        else if (errorCode(error) === 'EAGAIN')
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.1);
        else throw error;
      }
    }
    return true;
  }

  close(): void {
    if (this.#fd !== undefined) fs.closeSync(this.#fd);
    this.#relay?.close();
    this.#fd = this.#relay = undefined;
  }
}
