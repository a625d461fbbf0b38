import type net from 'node:net';
import { createInterface } from 'node:readline';
import type { Environment } from '../common/paths.js';
import type { Status } from '../ui/live/status.js';

// A connection carries one request, as lines of JSON.

export const PROTOCOL_VERSION = 1;

/** One run of a command, with what it would have inherited from the client's shell. */
export interface Job {
  readonly command: string;
  readonly argv: readonly string[];
  readonly cwd: string;
  readonly env: Environment;
  /** The project that the command line named. It has been taken out of `argv`. */
  readonly project?: string;
  readonly umask: number;
  /** Whether the client can show the live view. */
  readonly terminal?: boolean;
}

export type Request = { readonly version: number } & (
  | {
      readonly kind: 'run';
      readonly job: Job;
      readonly fingerprint: string;
      readonly idleSeconds?: number;
    }
  | { readonly kind: 'status'; readonly idleSeconds?: number }
  | { readonly kind: 'stop' }
  /** Follows `run`. */
  | { readonly kind: 'interrupt' }
);

export type Reply =
  | { readonly kind: 'accepted'; readonly pid: number }
  /**
   * The server runs a different version of Bakebox, or is shutting down. It closes the connection
   * once its socket is gone.
   */
  | { readonly kind: 'leaving' }
  | { readonly kind: 'out' | 'err'; readonly text: string }
  | { readonly kind: 'show'; readonly status?: Status }
  | { readonly kind: 'exit'; readonly code: number };

export function send(socket: net.Socket, message: Request | Reply): void {
  if (socket.writable) socket.write(`${JSON.stringify(message)}\n`);
}

/** A line that is not a message ends the connection. */
export function receive(socket: net.Socket, handle: (message: Request | Reply) => void): void {
  socket.on('error', () => undefined); // `close` follows.
  createInterface({ input: socket })
    .on('error', () => undefined)
    .on('line', (line) => {
      let message: Request | Reply | null = null;
      try {
        message = JSON.parse(line) as Request | Reply | null;
      } catch {
        // Handled below.
      }
      if (typeof message?.kind === 'string') handle(message);
      else socket.destroy();
    });
}
