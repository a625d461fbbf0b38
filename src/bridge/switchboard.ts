import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import type { Scope } from '../datastore/value.js';
import { Connection, type Incoming } from './connection.js';
import { fromWire, toWire, type WireError } from './errors.js';
import { Outbox, replyName, type Inbox } from './frames.js';

/** Tags of the messages that Python receives. */
const [RESULT, ERROR, CALL] = [0, 1, 2];

/** Takes a function that gives a result, or throws its error. */
export type Settle = (outcome: () => unknown) => void;

const ended = (): never => fail('python-ended', 'the Python process ended unexpectedly');
const endsCall = ([, , verb]: Incoming): boolean => verb === 'return' || verb === 'raise';

/**
 * An operation returns this to answer later, so that the worker is free while the main thread does
 * something slow.
 */
export class Deferred {
  constructor(readonly start: (settle: Settle) => void) {}
}

export interface SwitchboardHooks {
  /** Applies the writes and scripted reads that Python has made since its last message. */
  update(connection: Connection, writes: unknown[][], followed: number): void;
  /**
   * The script to send with a reply or a call, with the handle of its datastore. See forecast.ts.
   */
  forecast(connection: Connection): unknown;
  /** Answers one request. */
  request(connection: Connection, verb: string, args: unknown[]): unknown;
  /** The main thread has posted something. */
  wake(): void;
}

/**
 * Serves many Python processes from one thread that can block. Calls nest both ways: Python reads a
 * variable, whose expansion calls Python, which reads another. While one process is awaited, the
 * others are still served.
 */
export class Switchboard {
  readonly #inbox: Inbox;
  readonly #directory: string;
  readonly #hooks: SwitchboardHooks;
  readonly #sessions = new Map<number, Map<number, Connection>>();
  readonly #ended = new Set<number>();
  /** The calls that `start` has made and nothing blocks on. */
  readonly #started = new Map<Connection, Settle>();
  /**
   * The process whose request is being answered. Any Python that the answer needs runs in that
   * process.
   */
  current: Connection | undefined;

  constructor(inbox: Inbox, directory: string, hooks: SwitchboardHooks) {
    this.#inbox = inbox;
    this.#directory = directory;
    this.#hooks = hooks;
  }

  /** Waits for one delivery and deals with it. */
  pump(): void {
    const delivery = this.#inbox.next();
    if (delivery.kind === 'wake') {
      this.#hooks.wake();
    } else if (delivery.kind === 'closed') {
      for (const connection of this.#sessions.get(delivery.session)?.values() ?? []) {
        connection.close();
        this.#settle(connection, ended);
      }
      this.#sessions.delete(delivery.session);
      this.#ended.add(delivery.session);
    } else if (!this.#ended.has(delivery.session)) {
      const message = JSON.parse(delivery.text) as Incoming;
      if (message[2] === 'hello')
        return this.#register(
          delivery.session,
          delivery.pid,
          message[3] as number,
          message[4] as number,
        );
      const connection = this.#sessions.get(delivery.session)?.get(delivery.pid);
      if (connection && connection.calls > 0) connection.backlog.push(message);
      else if (connection && endsCall(message))
        this.#settle(connection, this.#outcome(connection, message));
      else if (connection) this.#answer(connection, message);
    }
  }

  /**
   * Waits for a started session's first process to connect. Undefined if it ended before it did.
   */
  accept(session: number): Connection | undefined {
    while (!this.#sessions.has(session) && !this.#ended.has(session)) this.pump();
    return this.#sessions.get(session)?.values().next().value;
  }

  /** Runs a function of bakebox/calls.py, answering its requests until it returns. */
  call(
    connection: Connection,
    scope: Scope | undefined,
    name: string,
    args: () => readonly unknown[],
  ): unknown {
    connection.calls += 1;
    try {
      connection.send([
        CALL,
        connection.catchUp(scope),
        name,
        args(),
        this.#hooks.forecast(connection),
      ]);
      for (;;) {
        const message = this.#receive(connection);
        if (endsCall(message)) return this.#outcome(connection, message)();
        this.#answer(connection, message);
      }
    } finally {
      connection.calls -= 1;
    }
  }

  /** Like `call`, but returns at once. `settle` is called from a later `pump`. */
  start(
    connection: Connection,
    scope: Scope | undefined,
    name: string,
    args: () => readonly unknown[],
    settle: Settle,
  ): void {
    this.#started.set(connection, settle);
    connection.send([CALL, connection.catchUp(scope), name, args(), null]);
  }

  /** Tells an idle process to end. */
  dismiss(connection: Connection): void {
    connection.send([CALL, [], 'quit', [], null]);
  }

  #settle(connection: Connection, outcome: () => unknown): void {
    const settle = this.#started.get(connection);
    this.#started.delete(connection);
    settle?.(outcome);
  }

  #outcome(connection: Connection, message: Incoming): () => unknown {
    const [, , verb, value, hadDefinitions] = message;
    if (verb === 'raise' && hadDefinitions) connection.forgetScope();
    this.#applyWrites(connection, message);
    return () => {
      if (verb === 'raise') throw fromWire(value as WireError);
      return value;
    };
  }

  #receive(connection: Connection): Incoming {
    for (;;) {
      const message = connection.backlog.shift();
      if (message) return message;
      if (connection.closed) ended();
      this.pump();
    }
  }

  #register(session: number, pid: number, parent: number, fork: number): void {
    const processes = this.#sessions.get(session) ?? new Map<number, Connection>();
    const outbox = new Outbox(path.join(this.#directory, replyName(session, pid)));
    const connection = new Connection(session, outbox, processes.get(parent), fork);
    processes.get(pid)?.close();
    this.#sessions.set(session, processes.set(pid, connection));
  }

  #applyWrites(connection: Connection, [writes, followed]: Incoming): void {
    const outer = this.current;
    this.current = connection;
    try {
      this.#hooks.update(connection, writes, followed);
    } finally {
      this.current = outer;
    }
  }

  #answer(connection: Connection, message: Incoming): void {
    this.#reply(connection, () => {
      this.#applyWrites(connection, message);
      return this.#hooks.request(connection, message[2], message.slice(3));
    });
  }

  #reply(connection: Connection, outcome: () => unknown): void {
    const outer = this.current;
    this.current = connection;
    try {
      const result = outcome();
      if (result instanceof Deferred) result.start((later) => this.#reply(connection, later));
      else connection.send([RESULT, result ?? null, this.#hooks.forecast(connection)]);
    } catch (error) {
      connection.send([ERROR, toWire(error)]);
    } finally {
      this.current = outer;
    }
  }
}
