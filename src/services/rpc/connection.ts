import net from 'node:net';
import { createInterface } from 'node:readline';
import type { Environment } from '../../common/paths.js';
import { linesOf } from './framing.js';

/** An error that connecting again would not cure. */
export class PermanentError extends Error {}

/** One connection that carries lines of text. It starts to connect when it is made. */
export class Connection {
  /** Settles when the connection is made, or cannot be. Nothing may be sent before. */
  readonly opened: Promise<void>;
  readonly #isWebSocket: boolean;
  readonly #ended = new AbortController();
  /** The lines that have arrived. Those before `#next` have been read. */
  #lines: string[] = [];
  #next = 0;
  #wake: (() => void) | undefined;
  #write: ((lines: readonly string[]) => void) | undefined;

  /** The address is HOST:PORT, unix://PATH, or a ws:// or wss:// URL. */
  constructor(address: string, env: Environment) {
    this.#isWebSocket = /^wss?:\/\//.test(address);
    this.opened = new Promise((resolve, reject) => {
      this.#onEnd(() => reject(this.#ended.signal.reason as Error));
      const opening = this.#isWebSocket
        ? this.#openWebSocket(address, env, resolve)
        : this.#openSocket(address, resolve);
      opening.catch((error: unknown) => this.close(error));
    });
  }

  get isClosed(): boolean {
    return this.#ended.signal.aborted;
  }

  send(lines: readonly string[]): void {
    if (!this.isClosed) this.#write?.(lines);
  }

  sendMessage(message: unknown): void {
    this.send(this.#isWebSocket ? [JSON.stringify(message)] : linesOf(message));
  }

  /** For one reader at a time. Lines that arrived before the connection ended can still be read. */
  async nextLine(): Promise<string> {
    while (this.#next === this.#lines.length) {
      [this.#lines, this.#next] = [[], 0];
      this.#ended.signal.throwIfAborted();
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    return this.#lines[this.#next++] as string;
  }

  /** Whoever waits on the connection is given `reason`. */
  close(reason?: unknown): void {
    const error = reason instanceof Error ? reason : new Error('the server closed the connection');
    // When a host has several addresses, Node gathers their errors in one that has no message.
    this.#ended.abort(error instanceof AggregateError ? error.errors.at(-1) : error);
    this.#wake?.();
  }

  #onEnd(action: () => void): void {
    if (this.isClosed) action();
    else this.#ended.signal.addEventListener('abort', action);
  }

  #receive(line: string): void {
    this.#lines.push(line);
    this.#wake?.();
  }

  async #openSocket(address: string, onOpen: () => void): Promise<void> {
    const [, file] = /^unix:\/\/(.+)/.exec(address) ?? [];
    const [, host, port] = /^\[?([^/\s]+?)\]?:(\d+)$/.exec(address) ?? [];
    if (!file && !port)
      throw new PermanentError('the address is not HOST:PORT, unix://PATH or a WebSocket URL');
    // Keep-alive probes stop routers from forgetting a connection that is quiet during a long task.
    const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 };
    const socket = file ? net.connect(file) : net.connect({ ...options, host, port: Number(port) });
    const end = (error: unknown): void => this.close(error);
    socket.on('connect', onOpen).on('error', end).on('close', end);
    createInterface({ input: socket })
      .on('line', (line) => this.#receive(line))
      .on('error', end);
    this.#write = (lines) => socket.write(lines.map((line) => `${line}\n`).join(''));
    this.#onEnd(() => socket.destroy());
  }

  async #openWebSocket(address: string, env: Environment, onOpen: () => void): Promise<void> {
    const { openWebSocket } = await import('./websocket.js');
    const socket = await openWebSocket(address, env, this.#ended.signal);
    const end = (error: unknown): void => this.close(error);
    socket.on('open', onOpen).on('error', end).on('close', end);
    socket.on('message', (data: Buffer) => this.#receive(data.toString()));
    this.#write = (lines) => lines.forEach((line) => socket.send(line));
    this.#onEnd(() => socket.terminate());
  }
}
