import type { Datastore } from '../datastore/datastore.js';
import { ask, type Answer, type Query } from './queries.js';

/** One evaluation of a pure expression: what it read, in order, and what came of it. */
export interface Trace {
  readonly code: string;
  readonly reads: readonly (readonly [Query, Answer])[];
  readonly result: string;
}

/**
 * The next read that the code makes, and what follows from each answer seen so far; or its result.
 */
type Node = string | { readonly query: Query; readonly next: Map<Answer, Node> };

/**
 * Results of inline Python that depends only on the variables it reads. Most expressions give the
 * same answer in most recipes, so replaying their reads here saves a round trip to Python, and
 * often the start of a container.
 */
export class Memo {
  readonly #roots = new Map<string, Node>();

  recall(code: string, store: Datastore, reads?: [Query, Answer][]): string | undefined {
    let node = this.#roots.get(code);
    while (typeof node === 'object') {
      const answer = ask(store, node.query);
      reads?.push([node.query, answer]);
      node = node.next.get(answer);
    }
    return node;
  }

  remember({ code, reads, result }: Trace): void {
    let branches: Map<Answer, Node> = this.#roots;
    let key: Answer = code;
    for (const [query, answer] of reads) {
      let node: Node | undefined = branches.get(key);
      if (typeof node !== 'object' || node.query.some((part, index) => part !== query[index]))
        branches.set(key, (node = { query, next: new Map() }));
      branches = node.next;
      key = answer;
    }
    branches.set(key, result);
  }
}
