import net from 'node:net';
import { createInterface } from 'node:readline';

const TIMEOUT_MS = 30_000;

interface Transport {
  send(line: string): void;
  close(): void;
}

/**
 * The protocol of BitBake's hash equivalence and PR servers: a greeting, then one JSON message for each request and
 * reply, in order. The address is HOST:PORT, unix://PATH, or a ws:// or wss:// URL.
 */
export class RpcClient {
  readonly #transport: Promise<Transport>;
  readonly #waiting: { resolve(reply: unknown): void; reject(error: Error): void }[] = [];
  /** The parts so far of a reply that was too long for one line. */
  #chunks: string[] | undefined;
  #failure: Error | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** `protocol` is its name and version, as in "OEHASHEQUIV 1.1". */
  constructor(address: string, protocol: string) {
    this.#transport = this.#connect(address).then((transport) => {
      for (const line of [protocol, 'needs-headers: false', '']) transport.send(line);
      return transport;
    });
    this.#transport.catch((error: Error) => this.#fail(error));
  }

  /** Requests may overlap. Rejects with the server's own error, or the connection's. */
  invoke<Reply>(name: string, request: object): Promise<Reply> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.#timer ??= setTimeout(() => this.#fail(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
    void this.#transport.then((transport) => transport.send(JSON.stringify({ [name]: request })), () => undefined);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve: resolve as (reply: unknown) => void, reject }));
  }

  close(): void {
    this.#fail(new Error('the connection is closed'));
  }

  async #connect(address: string): Promise<Transport> {
    const ended = (error?: unknown): void =>
      this.#fail(error instanceof Error ? error : new Error('the server closed the connection'));
    if (/^wss?:\/\//.test(address)) {
      const socket = new (await import('ws')).WebSocket(address, { handshakeTimeout: TIMEOUT_MS });
      socket.on('message', (data: Buffer) => this.#receive(data.toString())).on('close', ended).on('error', ended);
      await new Promise((resolve, reject) => socket.once('open', resolve).once('error', reject));
      return { send: (line) => socket.send(line), close: () => socket.terminate() };
    }
    const [, host, port] = /^\[?(.+?)\]?:(\d+)$/.exec(address) ?? [];
    if (!address.startsWith('unix://') && !port) throw new Error('the address is not HOST:PORT, unix://PATH or a WebSocket URL');
    const socket = address.startsWith('unix://')
      ? net.connect(address.slice('unix://'.length))
      : net.connect({ host, port: Number(port), noDelay: true });
    socket.on('error', ended).on('close', ended);
    createInterface({ input: socket }).on('line', (line) => this.#receive(line)).on('error', ended);
    return { send: (line) => socket.write(`${line}\n`), close: () => socket.destroy() };
  }

  #receive(line: string): void {
    if (this.#chunks && line) return void this.#chunks.push(line);
    const text = this.#chunks?.join('') ?? line;
    this.#chunks = undefined;
    let reply: { 'chunk-stream'?: null; 'invoke-error'?: { message: string } } | null;
    try {
      reply = JSON.parse(text) as typeof reply;
    } catch {
      return this.#fail(new Error('the server speaks another protocol'));
    }
    if (reply?.['chunk-stream'] === null) return void (this.#chunks = []);
    const waiter = this.#waiting.shift();
    if (reply?.['invoke-error']) waiter?.reject(new Error(reply['invoke-error'].message));
    else waiter?.resolve(reply);
    if (this.#waiting.length > 0) this.#timer?.refresh();
    else this.#stopTimer();
  }

  #stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#stopTimer();
    for (const waiter of this.#waiting.splice(0)) waiter.reject(this.#failure);
    void this.#transport.then((transport) => transport.close(), () => undefined);
  }
}
