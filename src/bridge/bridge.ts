import { fail } from '../common/diagnostic.js';
import type { Datastore, Evaluator, Family } from '../datastore/datastore.js';
import type { Code } from '../datastore/value.js';
import type { Connection } from './connection.js';
import { Forecaster, Trail, UNPREDICTABLE } from './forecast.js';
import type { Inbox } from './frames.js';
import { Memo, type Trace } from './memo.js';
import { NetworkedCalls } from './networked-calls.js';
import { applyWrite, type Operation } from './operations.js';
import type { ProcessChanges } from './process-changes.js';
import { ask, isQuery, type Answer, type Query } from './queries.js';
import { Switchboard } from './switchboard.js';

/**
 * `portable` code calls nothing but Bakebox's own library and `def` functions, so its results may
 * be stored.
 */
type Purity = 'impure' | 'pure' | 'portable';
type Evaluation = [result: string | null, purity: Purity, definitions: string[]];

/** Changes that alter no variable. */
const BOOKKEEPING = new Set(['release', 'new', 'copy', 'fill']);

/**
 * The variables that one evaluation read. Any other kind of request means that its result cannot be
 * memoised.
 */
interface Recording {
  readonly connection: Connection;
  readonly store: Datastore;
  reads: [Query, Answer][] | undefined;
}

export interface BridgeHost {
  /** Has the main thread start a Python session for metadata, and gives its number. */
  startSession(network: boolean): number;
  wake(): void;
  /** For datastores that Python creates. */
  family(): Family;
}

/**
 * The worker thread's way into Python. The first call that cannot be answered from memory starts a
 * container.
 */
export class Bridge implements Evaluator {
  readonly switchboard: Switchboard;
  readonly networked: NetworkedCalls;
  /** How many calls have been made whose results cannot be stored. */
  unrepeatableCalls = 0;
  /** If false, Python is asked every time: no result is remembered, and no read is predicted. */
  usesCaches = true;
  readonly #host: BridgeHost;
  readonly #operations = new Map<string, Operation>();
  readonly #memo = new Memo();
  readonly #filtered = new Map<string, Map<string, string>>();
  readonly #forecaster = new Forecaster();
  #forecasting = false;
  #metadata: Connection | undefined;
  #recording: Recording | undefined;
  /** Set while the configuration is read: the session that is watched, once there is one. */
  #watch: { connection?: Connection; readonly callsBefore: number } | undefined;
  #portable: { readonly known: Set<string>; readonly traces: Map<string, Trace> } | undefined;

  constructor(inbox: Inbox, directory: string, host: BridgeHost) {
    this.#host = host;
    this.switchboard = new Switchboard(inbox, directory, {
      wake: () => host.wake(),
      request: (connection, verb, args) => this.#request(connection, verb, args),
      update: (connection, writes, followed) => this.#update(connection, writes, followed),
      forecast: (connection) => this.#forecast(connection),
    });
    this.networked = new NetworkedCalls(this.switchboard, () => host.startSession(true));
  }

  offer(operations: Record<string, Operation>): void {
    for (const [verb, operation] of Object.entries(operations))
      this.#operations.set(verb, operation);
  }

  /**
   * Ends the metadata session; the next call starts another, with whatever mounts are needed by
   * then.
   */
  disconnect(): void {
    this.#watch = undefined;
    if (this.#metadata) this.switchboard.dismiss(this.#metadata);
    this.#metadata = undefined;
    this.networked.disconnect();
  }

  /**
   * Uses another metadata session from now on, or a new one if none is given. Gives the one that
   * was in use.
   */
  swapSession(next: Connection | undefined): Connection | undefined {
    const previous = this.#metadata;
    this.#metadata = next;
    return previous;
  }

  /** From now on, the metadata session notes what Python does to its own process. */
  watchProcess(): void {
    this.#watch = { callsBefore: this.unrepeatableCalls };
  }

  /** Ends `watchProcess`. Undefined if only pure code has run, which changes nothing. */
  processChanges(): ProcessChanges | undefined {
    const { connection, callsBefore } = this.#watch ?? {};
    this.#watch = undefined;
    if (!connection || connection.closed) return undefined;
    const isWanted = this.unrepeatableCalls !== callsBefore;
    const name = isWanted ? 'carry.watch.finish' : 'carry.watch.stop';
    const changes = this.switchboard.call(connection, undefined, name, () => []);
    return isWanted ? (changes as ProcessChanges) : undefined;
  }

  /** See NetworkedCalls.start. */
  startWithNetwork(store: Datastore, name: string, args: readonly unknown[]): number {
    this.unrepeatableCalls += 1;
    return this.networked.start(store, name, args);
  }

  /**
   * Calls a function of bakebox/calls.py, with the `def` functions and libraries of `store` in
   * place.
   */
  call<T>(
    store: Datastore | undefined,
    name: string,
    args: (connection: Connection) => readonly unknown[],
  ): T {
    return this.#callWith(store, name, undefined, args);
  }

  /**
   * Calls code that takes `store` as its last argument. `kind` identifies the code, so that its
   * reads can be predicted (see forecast.ts).
   */
  #callWith<T>(
    store: Datastore | undefined,
    name: string,
    kind: string | undefined,
    args: (connection: Connection) => readonly unknown[],
  ): T {
    if (this.#forecasting) throw UNPREDICTABLE;
    const connection = this.#connection();
    if (name !== 'evaluate') this.unrepeatableCalls += 1;
    const outer = connection.trail;
    const trail = (connection.trail = new Trail());
    trail.hostReadsAtStart = this.#host.family().hostReads.count;
    try {
      return this.switchboard.call(connection, store?.scope, name, () => {
        if (!store || kind === undefined) return args(connection);
        this.#forecaster.note(trail, 'other', [name, kind], store);
        return [...args(connection), (trail.handle = connection.share(store))];
      }) as T;
    } finally {
      this.#forecaster.note(trail, 'other', ['return', ''], undefined);
      connection.trail = outer;
    }
  }

  evaluate(code: string, store: Datastore): string | undefined {
    const { hostReads } = store.family;
    const readsBefore = hostReads.count;
    // Stored results include the values that were read, so none may be from the host.
    const mayStore = (): boolean => hostReads.count === readsBefore;
    const replayed = this.#portable?.known.has(code) ? [] : undefined;
    const recalled = this.#memo.recall(code, store, replayed);
    if (recalled !== undefined) {
      if (replayed && mayStore()) this.#keep({ code, reads: replayed, result: recalled });
      return recalled;
    }
    if (this.#forecasting) throw UNPREDICTABLE;
    const outer = this.#recording;
    const recording: Recording = (this.#recording = {
      connection: this.#connection(),
      store,
      reads: [],
    });
    try {
      const [result, purity, definitions] = this.#callWith<Evaluation>(
        store,
        'evaluate',
        code.slice(0, 24),
        () => [code],
      );
      if (result === null || purity !== 'portable' || !recording.reads) this.unrepeatableCalls += 1;
      if (this.usesCaches && result !== null && purity !== 'impure' && recording.reads) {
        // The text of each def that it may call counts as read, since recipes can redefine them.
        const sources = definitions.map((name): [Query, Answer] => [
          ['raw', name],
          store.get(name, false),
        ]);
        const trace = { code, reads: [...sources, ...recording.reads], result };
        this.#memo.remember(trace);
        if (purity === 'portable' && mayStore()) this.#keep(trace);
      }
      return result ?? undefined;
    } finally {
      this.#recording = outer;
    }
  }

  filter(expression: string, text: string, store: Datastore): string {
    const known = this.#filtered.get(expression) ?? new Map<string, string>();
    const result =
      known.get(text) ?? this.call<string>(store, 'apply_filter', () => [expression, text]);
    if (this.usesCaches) this.#filtered.set(expression, known.set(text, result));
    return result;
  }

  /**
   * Calls functions that take `d`, one after another. For a recipe that is being signed, Python
   * says where each begins, so that one function's use of the environment does not hide what the
   * next one writes.
   */
  run(store: Datastore, functions: readonly Code[]): void {
    if (functions.length > 0)
      this.#callWith(store, 'run', '', (to) => [
        functions.map((code) => to.reference(code)),
        store.keepsSteps,
      ]);
  }

  /** Fires an event, if any handler wants it. `args` are those of the event's constructor. */
  fire(
    store: Datastore,
    event: string,
    args: (connection: Connection) => readonly unknown[] = () => [],
  ): void {
    const handlers = store.handlers.filter(
      ({ events }) => events.length === 0 || events.includes(event),
    );
    if (handlers.length > 0)
      this.#callWith(store, 'fire', event, (to) => [
        handlers.map(({ code }) => to.reference(code)),
        event,
        args(to),
      ]);
  }

  /**
   * Runs `work` with the stored results of earlier evaluations, and returns those that it used, to
   * be stored for next time.
   */
  withStoredResults(stored: readonly Trace[], work: () => void): Trace[] {
    for (const trace of stored) this.#memo.remember(trace);
    const portable = (this.#portable = {
      known: new Set(stored.map(({ code }) => code)),
      traces: new Map<string, Trace>(),
    });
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
    if (!this.#metadata || this.#metadata.closed)
      this.#metadata = this.switchboard.accept(this.#host.startSession(false));
    const connection =
      this.#metadata ?? fail('python-ended', 'the Python process ended unexpectedly');
    if (this.#watch && this.#watch.connection !== connection) {
      this.#watch.connection = connection;
      this.switchboard.call(connection, undefined, 'carry.watch.start', () => []);
    }
    return connection;
  }

  #abandonRecording(connection: Connection): void {
    if (this.#recording?.connection === connection) this.#recording.reads = undefined;
  }

  #update(connection: Connection, writes: unknown[][], followed: number): void {
    const { trail } = connection;
    let scripted = 0;
    for (const { step, answer, fromHost } of this.#forecaster.follow(trail, followed)) {
      if (fromHost) this.#host.family().hostReads.count += 1;
      if (step.kind === 'write') scripted += 1;
      else this.#record(connection, trail.store, step.query, answer);
    }
    for (const write of writes) {
      const [verb, handle, , name, flag] = write as [string, number, unknown, unknown, unknown];
      if (verb !== 'release') this.#abandonRecording(connection);
      if (verb === 'hostRead') {
        this.#host.family().hostReads.count += 1;
        continue;
      }
      if (!BOOKKEEPING.has(verb) && scripted-- <= 0) {
        this.#forecaster.note(
          trail,
          'write',
          [verb, String(name), verb.endsWith('Flag') ? flag : null],
          connection.store(handle),
        );
        trail.handle = handle;
      }
      applyWrite(connection, this.#host.family(), write);
    }
  }

  #forecast({ trail }: Connection): unknown {
    if (!this.usesCaches) return null;
    this.#forecasting = true;
    try {
      const script = this.#forecaster.script(trail, ask);
      return script.length > 0 ? [trail.handle, script.reverse()] : null;
    } finally {
      this.#forecasting = false;
    }
  }

  #record(
    connection: Connection,
    store: Datastore | undefined,
    query: Query,
    answer: Answer,
  ): void {
    const recording = this.#recording;
    if (recording?.connection !== connection) return;
    if (recording.store === store && (answer === null || typeof answer !== 'object'))
      recording.reads?.push([query, answer]);
    else recording.reads = undefined;
  }

  #request(connection: Connection, verb: string, args: unknown[]): unknown {
    const { trail } = connection;
    if (!isQuery(verb)) {
      this.#abandonRecording(connection);
      this.#forecaster.note(trail, 'other', [verb, ''], undefined);
      const operation =
        this.#operations.get(verb) ?? fail('protocol', `Python made the unknown request ${verb}`);
      return operation(connection, ...(args as never[]));
    }
    const store = connection.store(args[0]);
    const query: Query = [verb, args[1] as string, args[2] ?? null];
    try {
      const answer = ask(store, query);
      this.#record(connection, store, query, answer);
      this.#forecaster.note(trail, 'read', query, store, answer);
      trail.handle = args[0] as number;
      return answer;
    } catch (error) {
      // The code may catch it, and then depends on something unrecorded.
      this.#abandonRecording(connection);
      throw error;
    }
  }
}
