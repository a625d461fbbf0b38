import { fail } from '../common/diagnostic.js';
import type { Datastore } from '../datastore/datastore.js';
import type { Connection } from './connection.js';
import { Deferred, type Settle, type Switchboard } from './switchboard.js';

interface Call {
  outcome?: () => unknown;
  waiter?: Settle;
}

/**
 * Calls in a fetch container, for metadata that uses the network outside any task. Several can be
 * under way, each in a session of its own, as when OpenEmbedded's threads look in an sstate mirror.
 */
export class NetworkedCalls {
  readonly #switchboard: Switchboard;
  readonly #startSession: () => number;
  readonly #calls = new Map<number, Call>();
  readonly #idle: Connection[] = [];
  #lastTicket = 0;

  constructor(switchboard: Switchboard, startSession: () => number) {
    this.#switchboard = switchboard;
    this.#startSession = startSession;
  }

  /** Calls a function with `store` and `args`. Gives a ticket for `outcome`. */
  start(store: Datastore, name: string, args: readonly unknown[]): number {
    const connection = this.#freeConnection();
    const call: Call = {};
    const allArgs = (): unknown[] => [connection.share(store), ...args];
    this.#switchboard.start(connection, store.scope, name, allArgs, (outcome) => {
      this.#idle.push(connection);
      call.outcome = outcome;
      call.waiter?.(outcome);
    });
    this.#calls.set(++this.#lastTicket, call);
    return this.#lastTicket;
  }

  outcome(ticket: number): Deferred {
    const call = this.#calls.get(ticket) ?? fail('protocol', `no call has the ticket ${ticket}`);
    this.#calls.delete(ticket);
    return new Deferred((settle) => {
      if (call.outcome) settle(call.outcome);
      else call.waiter = settle;
    });
  }

  disconnect(): void {
    for (const connection of this.#idle.splice(0)) this.#switchboard.dismiss(connection);
  }

  #freeConnection(): Connection {
    let connection = this.#idle.pop();
    while (connection?.closed) connection = this.#idle.pop();
    return (
      connection ??
      this.#switchboard.accept(this.#startSession()) ??
      fail('python-ended', 'the Python process ended unexpectedly')
    );
  }
}
