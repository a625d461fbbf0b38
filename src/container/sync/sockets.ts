import net from 'node:net';
import type { Frame, SocketMessage } from './wire.js';

/**
 * Lets containers reach sockets of this machine, such as the SSH agent's, through ones that the
 * courier listens on.
 */
export class SocketForwarder {
  /** This machine's sockets. The courier names each by its index. */
  readonly #sockets: string[] = [];
  readonly #connections = new Map<number, net.Socket>();

  constructor(private readonly send: (frame: Frame<SocketMessage>) => void) {}

  /** The name of the courier's socket, which exists once it has answered a later message. */
  offer(socket: string): string {
    if (!this.#sockets.includes(socket))
      this.send([{ op: 'listen', name: String(this.#sockets.push(socket) - 1) }]);
    return String(this.#sockets.indexOf(socket));
  }

  connect(name: string, id: number): void {
    const socket = this.#sockets[Number(name)];
    if (socket === undefined) return;
    const connection = net.connect(socket).on('error', () => undefined);
    this.#connections.set(id, connection);
    connection
      .on('data', (data: Buffer) => this.send([{ op: 'stream', id }, data]))
      .on('close', () => {
        this.#connections.delete(id);
        this.send([{ op: 'stream', id }]);
      });
  }

  pass(id: number, data: Buffer): void {
    if (data.length > 0) this.#connections.get(id)?.write(data);
    else this.#connections.get(id)?.end();
  }

  close(): void {
    for (const connection of this.#connections.values()) connection.destroy();
  }
}
