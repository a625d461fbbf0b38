import { fail } from '../common/diagnostic.js';
import type { Notice, Questions } from './protocol.js';
import type { WorkerHost, WorkerThread } from './worker-thread.js';

type Answer<Name extends keyof Questions> = (
  details: Parameters<Questions[Name]>[0],
  worker: WorkerThread,
) => ReturnType<Questions[Name]> | Promise<ReturnType<Questions[Name]>>;

export type Answers = { readonly [Name in keyof Questions]?: Answer<Name> };

export interface Listener {
  readonly answers: Answers;
  notice(notice: Notice): void;
}

/**
 * Routes a worker's requests and notices to the task that they concern, or else to the general
 * listener.
 */
export class Router implements WorkerHost {
  readonly #general: Listener;
  readonly #bySession = new Map<number | undefined, Listener>();

  constructor(general: Listener) {
    this.#general = general;
  }

  /** Returns a function that stops listening. */
  listen(session: number, listener: Listener): () => void {
    this.#bySession.set(session, listener);
    return () => this.#bySession.delete(session);
  }

  notice(notice: Notice): void {
    (this.#bySession.get(notice.session) ?? this.#general).notice(notice);
  }

  async answer(
    question: keyof Questions,
    details: unknown,
    session: number | undefined,
    worker: WorkerThread,
  ): Promise<unknown> {
    const answer =
      this.#bySession.get(session)?.answers[question] ??
      this.#general.answers[question] ??
      fail('protocol', `${question} can be asked only by a running task`);
    return answer(details as never, worker);
  }
}
