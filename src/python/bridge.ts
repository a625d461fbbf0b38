import { fail } from '../common/diagnostic.js';
import type { Datastore, Evaluator, Family } from '../datastore/datastore.js';
import type { Code, Value } from '../datastore/value.js';
import type { Connection } from './connection.js';
import type { Inbox } from './frames.js';
import { Memo, type Trace } from './memo.js';
import { applyWrite, type Operation } from './operations.js';
import { ask, isQuery, type Query } from './queries.js';
import { Switchboard } from './switchboard.js';

/** `portable` code calls nothing but Bakebox's own library and `def` functions, so its results may be stored. */
type Purity = 'impure' | 'pure' | 'portable';
type Evaluation = [result: string | null, purity: Purity, definitions: string[]];

/** The reads of one evaluation. Anything else that it asks for spoils it. */
interface Recording {
  readonly connection: Connection;
  readonly store: Datastore;
  reads: [Query, Value][] | undefined;
}

export interface BridgeHost {
  /** Has the main thread start a Python session for metadata, and gives its number. */
  startSession(): number;
  wake(): void;
  /** For datastores that Python creates. */
  family(): Family;
}

/** The worker thread's way into Python. The first call that cannot be answered from memory starts a container. */
export class Bridge implements Evaluator {
  readonly switchboard: Switchboard;
  readonly #host: BridgeHost;
  readonly #operations = new Map<string, Operation>();
  readonly #memo = new Memo();
  readonly #filtered = new Map<string, Map<string, string>>();
  #metadata: Connection | undefined;
  #recording: Recording | undefined;
  #portable: { readonly known: Set<string>; readonly traces: Map<string, Trace> } | undefined;

  constructor(inbox: Inbox, directory: string, host: BridgeHost) {
    this.#host = host;
    this.switchboard = new Switchboard(inbox, directory, {
      wake: () => host.wake(),
      request: (connection, verb, args) => this.#request(connection, verb, args),
      write: (connection, write) => {
        if (write[0] !== 'release') this.#spoil(connection);
        applyWrite(connection, host.family(), write);
      },
    });
  }

  offer(operations: Record<string, Operation>): void {
    for (const [verb, operation] of Object.entries(operations)) this.#operations.set(verb, operation);
  }

  /** Lets go of the metadata session; the next call starts another, with whatever mounts are needed by then. */
  disconnect(): void {
    this.#metadata?.send([2, [], 'quit', []]);
    this.#metadata = undefined;
  }

  /** Calls a function of bakebox/calls.py, with the `def` functions and libraries of `store` in place. */
  call<T>(store: Datastore | undefined, name: string, args: (connection: Connection) => readonly unknown[]): T {
    const connection = this.#connection();
    return this.switchboard.call(connection, store?.scope, name, () => args(connection)) as T;
  }

  evaluate(code: string, store: Datastore): string | undefined {
    const replayed = this.#portable?.known.has(code) ? [] : undefined;
    const recalled = this.#memo.recall(code, store, replayed);
    if (recalled !== undefined) {
      if (replayed) this.#keep({ code, reads: replayed, result: recalled });
      return recalled;
    }
    const outer = this.#recording;
    const recording: Recording = this.#recording = { connection: this.#connection(), store, reads: [] };
    try {
      const [result, purity, definitions] = this.call<Evaluation>(store, 'evaluate', (to) => [code, to.share(store)]);
      if (result !== null && purity !== 'impure' && recording.reads) {
        // The text of each def that it may call counts as read, since recipes can redefine them.
        const sources = definitions.map((name): [Query, Value] => [['raw', name], store.get(name, false)]);
        const trace = { code, reads: [...sources, ...recording.reads], result };
        this.#memo.remember(trace);
        if (purity === 'portable') this.#keep(trace);
      }
      return result ?? undefined;
    } finally {
      this.#recording = outer;
    }
  }

  filter(expression: string, text: string, store: Datastore): string {
    const known = this.#filtered.get(expression) ?? new Map<string, string>();
    const result = known.get(text) ?? this.call<string>(store, 'apply_filter', () => [expression, text]);
    this.#filtered.set(expression, known.set(text, result));
    return result;
  }

  /** Calls functions that take `d`, one after another. */
  run(store: Datastore, functions: readonly Code[]): void {
    if (functions.length > 0) this.call(store, 'run', (to) => [functions.map((code) => to.reference(code)), to.share(store)]);
  }

  /** Fires an event, if any handler wants it. `args` are those of the event's constructor. */
  fire(store: Datastore, event: string, args: (connection: Connection) => readonly unknown[] = () => []): void {
    const handlers = store.handlers.filter(({ events }) => events.length === 0 || events.includes(event));
    if (handlers.length > 0)
      this.call(store, 'fire', (to) => [handlers.map(({ code }) => to.reference(code)), event, args(to), to.share(store)]);
  }

  /** Runs `work` knowing earlier results, and gives those that it used, to be stored for next time. */
  withStoredResults(stored: readonly Trace[], work: () => void): Trace[] {
    for (const trace of stored) this.#memo.remember(trace);
    const portable = this.#portable = { known: new Set(stored.map(({ code }) => code)), traces: new Map<string, Trace>() };
    try {
      work();
      return [...portable.traces.values()];
    } finally {
      this.#portable = undefined;
    }
  }

  #keep(trace: Trace): void {
    this.#portable?.traces.set(JSON.stringify(trace), trace);
  }

  #connection(): Connection {
    if (this.switchboard.current) return this.switchboard.current;
    if (!this.#metadata || this.#metadata.closed) this.#metadata = this.switchboard.accept(this.#host.startSession());
    return this.#metadata ?? fail('python-ended', 'the Python process ended unexpectedly');
  }

  #spoil(connection: Connection): void {
    if (this.#recording?.connection === connection) this.#recording.reads = undefined;
  }

  #request(connection: Connection, verb: string, args: unknown[]): unknown {
    if (!isQuery(verb)) {
      this.#spoil(connection);
      const operation = this.#operations.get(verb) ?? fail('protocol', `Python made the unknown request ${verb}`);
      return operation(connection, ...args as never[]);
    }
    const store = connection.store(args[0]);
    const query: Query = [verb, args[1] as string, args[2] ?? null];
    const recording = this.#recording?.connection === connection ? this.#recording : undefined;
    const reads = recording?.store === store ? recording.reads : undefined;
    // Stays spoilt if the read throws, as the code may catch that.
    if (recording) recording.reads = undefined;
    const answer = ask(store, query);
    if (recording && reads && (answer === null || typeof answer !== 'object')) {
      reads.push([query, answer]);
      recording.reads = reads;
    }
    return answer;
  }
}
