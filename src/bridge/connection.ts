import { fail } from '../common/diagnostic.js';
import type { Datastore } from '../datastore/datastore.js';
import { detachedCopy, scopeItems } from '../datastore/snapshot.js';
import type { Code, Library, Scope } from '../datastore/value.js';
import { Trail } from './forecast.js';
import type { Outbox } from './frames.js';

/**
 * A message from Python: its queued writes, how many steps of its script (see forecast.ts) it used,
 * and then a request or the end of a call.
 */
export type Incoming = [writes: unknown[][], followed: number, verb: string, ...rest: unknown[]];

/** Code is sent once, and by number from then on. */
export type CodeReference = number | readonly [id: number, code: Code];

/**
 * How many forks' datastores are kept. A child that connects after this many later forks, each with
 * changes before it, gets its parent's current state instead.
 */
const FORKS_KEPT = 32;

/** One Python process: the datastores it holds, and the code it has been sent. */
export class Connection {
  readonly session: number;
  /** Messages that arrived while the worker was busy further up its stack. */
  readonly backlog: Incoming[] = [];
  /**
   * How many calls into this process are under way. While there are any, they take its messages.
   */
  calls = 0;
  closed = false;
  /**
   * Tracks the Python code that is running now. A nested call gets a new trail until it returns.
   */
  trail = new Trail();
  readonly #outbox: Outbox;
  readonly #stores = new Map<number, Datastore>();
  /** The datastores as they were at recent forks. A child connects only when it first needs to. */
  readonly #forks = new Map<number, ReadonlyMap<number, Datastore>>();
  #lastFork = 0;
  #changedSinceFork = true;
  #lastHandle = 0;
  #codes = new Map<string, Map<string, number>>();
  #lastCode = 0;
  #defined = new Map<string, Code | Library>();
  #scope: Scope | undefined;

  /** A forked child starts with what its parent had, but its changes stay its own. */
  constructor(session: number, outbox: Outbox, parent?: Connection, fork = 0) {
    this.session = session;
    this.#outbox = outbox;
    if (!parent) return;
    for (const [handle, store] of parent.#forks.get(fork) ?? parent.#stores)
      this.#stores.set(handle, store.copy());
    this.#lastHandle = parent.#lastHandle;
    this.#lastCode = parent.#lastCode;
    this.#defined = new Map(parent.#defined);
    this.#scope = parent.#scope;
  }

  changed(): void {
    this.#changedSinceFork = true;
  }

  /**
   * Keeps the datastores for a child that is about to be forked, and gives the number by which it
   * will ask for them.
   */
  prepareFork(): number {
    if (!this.#changedSinceFork) return this.#lastFork;
    this.#changedSinceFork = false;
    this.#forks.set(
      ++this.#lastFork,
      new Map([...this.#stores].map(([handle, store]) => [handle, detachedCopy(store)])),
    );
    this.#forks.delete(this.#lastFork - FORKS_KEPT);
    return this.#lastFork;
  }

  send(message: readonly unknown[]): void {
    if (!this.#outbox.send(JSON.stringify(message))) this.closed = true;
  }

  close(): void {
    this.closed = true;
    this.#outbox.close();
  }

  /** A new handle for the datastore. Python releases it when its object dies. */
  share(store: Datastore): number {
    this.changed();
    this.#stores.set(++this.#lastHandle, store);
    return this.#lastHandle;
  }

  /** Python numbers the datastores that it creates itself, so that creating one needs no answer. */
  adopt(handle: number, store: Datastore): void {
    this.#stores.set(handle, store);
  }

  release(handle: number): void {
    this.#stores.delete(handle);
  }

  store(handle: unknown): Datastore {
    return (
      this.#stores.get(handle as number) ??
      fail('stale-datastore', 'Python used a datastore that no longer exists')
    );
  }

  reference(code: Code): CodeReference {
    const place = `${code.file}:${code.line}:${code.name}`;
    const known = this.#codes.get(place) ?? new Map<string, number>();
    const id = known.get(code.source);
    if (id !== undefined) return id;
    this.#codes.set(place, known.set(code.source, ++this.#lastCode));
    return [this.#lastCode, code];
  }

  /** What Python must define or import so that its namespace matches `scope`. */
  catchUp(scope: Scope | undefined): (CodeReference | Library)[] {
    if (scope === this.#scope || !scope) return [];
    const latest = new Map(
      scopeItems(scope, this.#scope).map((item) => [
        'source' in item ? item.name : `${item.directory}/${item.namespace}`,
        item,
      ]),
    );
    this.#scope = scope;
    const news = [];
    for (const [name, item] of latest) {
      if (this.#defined.get(name) === item) continue;
      this.#defined.set(name, item);
      news.push('source' in item ? this.reference(item) : item);
    }
    return news;
  }

  /** After a failed call it is unknown how much of the scope arrived. */
  forgetScope(): void {
    this.#scope = undefined;
    this.#defined = new Map();
    this.#codes = new Map();
  }
}
