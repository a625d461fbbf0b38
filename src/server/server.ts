import fs from 'node:fs';
import net from 'node:net';
import { lockFile } from '../common/file-lock.js';
import { createRuntimeCache, type RuntimeCache } from '../api/runtime-cache.js';
import { engineFingerprint } from '../inputs/engine-fingerprint.js';
import { connect, type Caller } from './client.js';
import { PROTOCOL_VERSION, receive, send, type Job, type Request } from './protocol.js';

const DEFAULT_IDLE_SECONDS = 600;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** A new server waits at least this long for the client that started it. */
const GRACE_SECONDS = 2;
const INTERRUPTED = 130;

export interface ServerOptions {
  readonly socket: string;
  /** Negative means never. */
  readonly idleSeconds: number | undefined;
  /** Gives the exit code. */
  run(job: Job, caller: Caller, runtimeCache: RuntimeCache): Promise<number>;
}

/**
 * Runs its user's commands, one at a time, and keeps workers, containers and parsed recipes between
 * them.
 */
export class Server {
  readonly #options: ServerOptions;
  readonly #listener = net.createServer((socket) => this.#accept(socket));
  readonly #runtimeCache = createRuntimeCache();
  readonly #fingerprint = engineFingerprint();
  readonly #jobs = new Set<AbortController>();
  readonly #sockets = new Set<net.Socket>();
  #queue: Promise<unknown> = Promise.resolve();
  #idleSeconds: number;
  #timer: NodeJS.Timeout | undefined;
  #leaving: Promise<void> | undefined;
  #onEnd: (() => void) | undefined;
  readonly ended = new Promise<void>((resolve) => (this.#onEnd = resolve));

  constructor(options: ServerOptions) {
    this.#options = options;
    this.#idleSeconds = options.idleSeconds ?? DEFAULT_IDLE_SECONDS;
  }

  /** False if another server has the socket. */
  async listen(): Promise<boolean> {
    const file = this.#options.socket;
    // Not `.lock`: older releases make a directory of that name.
    const unlock = await lockFile(`${file}.mutex`);
    // The socket is made with its final mode, so there is no moment at which others could open it.
    const umask = process.umask(0o177);
    try {
      const rival = await connect(file);
      rival?.destroy();
      if (rival) return false;
      fs.rmSync(file, { force: true });
      await new Promise<void>((resolve, reject) =>
        this.#listener.once('error', reject).listen(file, resolve),
      );
    } finally {
      process.umask(umask);
      await unlock();
    }
    this.#awaitIdle(GRACE_SECONDS);
    return true;
  }

  /** Cancels every job first. */
  stop(): Promise<void> {
    for (const job of this.#jobs) job.abort();
    return this.#leave();
  }

  #leave(): Promise<void> {
    clearTimeout(this.#timer);
    return (this.#leaving ??= this.#queue
      .then(() => this.#runtimeCache.close())
      .catch(() => undefined)
      .then(() => {
        this.#listener.close();
        for (const socket of this.#sockets) socket.destroySoon();
        this.#onEnd?.();
      }));
  }

  #awaitIdle(least = 0): void {
    clearTimeout(this.#timer);
    if (this.#jobs.size > 0 || this.#idleSeconds < 0 || this.#leaving) return;
    this.#timer = setTimeout(
      () => void this.#leave(),
      Math.min(Math.max(this.#idleSeconds, least) * 1000, LONGEST_TIMER_MS),
    );
  }

  #accept(socket: net.Socket): void {
    const job = new AbortController();
    this.#sockets.add(socket);
    socket.once('close', () => {
      this.#sockets.delete(socket);
      job.abort();
    });
    receive(socket, (message) =>
      message.kind === 'interrupt' ? job.abort() : this.#answer(message as Request, socket, job),
    );
  }

  #answer(request: Request, socket: net.Socket, job: AbortController): void {
    const outdated =
      request.version !== PROTOCOL_VERSION ||
      (request.kind === 'run' && request.fingerprint !== this.#fingerprint);
    if (request.kind !== 'stop' && (outdated || this.#leaving)) {
      send(socket, { kind: 'leaving' });
      // The request may come from the running job, which must not wait for itself to end.
      if (request.kind === 'status') socket.end();
      return void this.#leave();
    }
    send(socket, { kind: 'accepted', pid: process.pid });
    if (request.kind === 'stop') return void this.stop();
    const timeout = 'idleSeconds' in request ? request.idleSeconds : undefined;
    this.#idleSeconds = timeout ?? this.#idleSeconds;
    if (request.kind === 'run') return this.#enqueue(request.job, socket, job);
    if (timeout !== undefined) this.#awaitIdle();
    socket.end();
  }

  #enqueue(job: Job, socket: net.Socket, control: AbortController): void {
    const { signal } = control;
    const caller: Caller = {
      signal,
      out: (text) => send(socket, { kind: 'out', text }),
      err: (text) => send(socket, { kind: 'err', text }),
      terminal: job.terminal
        ? { show: (status) => send(socket, { kind: 'show', status }) }
        : undefined,
    };
    const finish = (code: number): void => {
      send(socket, { kind: 'exit', code });
      socket.end();
      this.#jobs.delete(control);
      this.#awaitIdle();
    };
    const giveUp = (): void => finish(INTERRUPTED);
    if (this.#jobs.size > 0) caller.err('NOTE: waiting for the server to finish another command\n');
    clearTimeout(this.#timer);
    this.#jobs.add(control);
    signal.addEventListener('abort', giveUp);
    this.#queue = this.#queue.then(async () => {
      signal.removeEventListener('abort', giveUp);
      if (!signal.aborted) finish(await this.#options.run(job, caller, this.#runtimeCache));
    });
  }
}
