import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Environment } from '../../common/paths.js';
import { WaitBudget } from '../../store/team/wait-budget.js';
import { Connection, PermanentError } from './connection.js';
import { readMessage } from './framing.js';

const TIMEOUT_MS = 30_000;
const CONNECT_TIMEOUT_MS = 10_000;
const RETRY_AFTER_MS = [0, 250, 1000];

/** The server understood the request, and said no. */
export class Refusal extends PermanentError {}
export class LoginRefusal extends PermanentError {}

export interface Login {
  readonly username: string;
  readonly password: string;
}

export interface RpcOptions {
  readonly login?: Login;
  /** Names the proxy and the certificate authorities for WebSockets. */
  readonly env?: Environment;
  /** How long the server may keep a request waiting. */
  readonly timeoutMs?: number;
  /** The pause before each further try, when a connection drops or cannot be made. */
  readonly retryAfterMs?: readonly number[];
}

/** One try at a request, on a connection that is ready for it. */
interface Exchange {
  readonly connection: Connection;
  readonly nextLine: () => Promise<string>;
}

async function nextReply({ nextLine }: Exchange): Promise<unknown> {
  const reply = await readMessage(nextLine).catch((error: unknown) => {
    throw error instanceof SyntaxError
      ? new PermanentError('the server speaks another protocol')
      : error;
  });
  const refusal = (reply as { 'invoke-error'?: { message: string } } | null)?.['invoke-error'];
  if (refusal) throw new Refusal(refusal.message);
  return reply;
}

/**
 * A client of BitBake's hash equivalence and PR servers: a handshake, then one JSON message for
 * each request and each reply, in order. Calls run one at a time. If the connection drops, the call
 * is sent again on a new one, so every request must be safe to repeat.
 */
export class RpcClient {
  readonly #address: string;
  readonly #protocol: string;
  readonly #options: RpcOptions;
  readonly #inTurn = pLimit(1);
  readonly #closing = new AbortController();
  #connection: Connection | undefined;
  /** The request that put the connection in stream mode, where queries are plain lines. */
  #stream: string | undefined;

  /** `protocol` is its name and version, as in "OEHASHEQUIV 1.1". */
  constructor(address: string, protocol: string, options: RpcOptions = {}) {
    this.#address = address;
    this.#protocol = protocol;
    this.#options = options;
  }

  /** Rejects with the server's own error, or the connection's. */
  async invoke<Reply>(name: string, request: object): Promise<Reply> {
    const [reply] = await this.invokeAll<Reply>(name, [request]);
    return reply as Reply;
  }

  /** Sends all of the requests before it waits for the first reply. */
  async invokeAll<Reply>(name: string, requests: readonly object[]): Promise<Reply[]> {
    const replies: Reply[] = [];
    await this.#persist(replies, async (exchange) => {
      await this.#leaveStream(exchange);
      for (const request of requests.slice(replies.length))
        exchange.connection.sendMessage({ [name]: request });
      while (replies.length < requests.length) replies.push((await nextReply(exchange)) as Reply);
    });
    return replies;
  }

  /**
   * The same for a request such as get-stream, after which each query and each answer is a line.
   */
  async stream(name: string, queries: readonly string[]): Promise<string[]> {
    const answers: string[] = [];
    await this.#persist(answers, async (exchange) => {
      if (this.#stream !== name) {
        await this.#leaveStream(exchange);
        exchange.connection.sendMessage({ [name]: null });
        if ((await nextReply(exchange)) !== 'ok') throw new Refusal(`it does not offer ${name}`);
        this.#stream = name;
      }
      exchange.connection.send(queries.slice(answers.length));
      while (answers.length < queries.length) answers.push(await exchange.nextLine());
    });
    return answers;
  }

  close(): void {
    this.#closing.abort(new PermanentError('the connection is closed'));
    this.#connection?.close(this.#closing.signal.reason);
  }

  /**
   * Tries `talk` until it succeeds. Only tries that add nothing to `answers` count to the limit.
   */
  #persist(
    answers: readonly unknown[],
    talk: (exchange: Exchange) => Promise<void>,
  ): Promise<void> {
    const { signal } = this.#closing;
    return this.#inTurn(async () => {
      for (let failures = 0; ;) {
        signal.throwIfAborted();
        const before = answers.length;
        try {
          return await talk(await this.#begin());
        } catch (error) {
          // Replies may still be on their way, and BitBake's servers hang up after a refusal.
          this.#connection?.close();
          if (answers.length > before) failures = 0;
          const pause = (this.#options.retryAfterMs ?? RETRY_AFTER_MS)[failures++];
          if (error instanceof PermanentError || pause === undefined) throw error;
          await sleep(pause, undefined, { signal });
        }
      }
    });
  }

  /** Connects and logs in, unless the last connection is still open. */
  async #begin(): Promise<Exchange> {
    const { env = {}, login, timeoutMs = TIMEOUT_MS } = this.#options;
    const kept = this.#connection?.isClosed ? undefined : this.#connection;
    const connection = (this.#connection = kept ?? new Connection(this.#address, env));
    const allow = (milliseconds: number, problem: string): WaitBudget =>
      new WaitBudget(milliseconds, () =>
        connection.close(new PermanentError(`${problem} in ${milliseconds / 1000} s`)),
      );
    const waitBudget = allow(timeoutMs, 'no answer');
    const exchange = { connection, nextLine: () => waitBudget.waitFor(connection.nextLine()) };
    if (kept) return exchange;

    this.#stream = undefined;
    await allow(Math.min(timeoutMs, CONNECT_TIMEOUT_MS), 'no connection').waitFor(
      connection.opened,
    );
    connection.send([this.#protocol, 'needs-headers: false', '']);
    if (login) {
      connection.sendMessage({ auth: { username: login.username, token: login.password } });
      await nextReply(exchange).catch((error: unknown) => {
        throw error instanceof Refusal ? new LoginRefusal(error.message) : error;
      });
    }
    return exchange;
  }

  async #leaveStream({ connection, nextLine }: Exchange): Promise<void> {
    if (!this.#stream) return;
    this.#stream = undefined;
    connection.send(['END']);
    await nextLine();
  }
}
