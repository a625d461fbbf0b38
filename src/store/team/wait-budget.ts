const TICK_MS = 50;
/** What a healthy server may take over each answer, for any number of answers. */
const ANSWER_MS = 500;
/** About one megabit a second. Over a slower line, building is likely to be quicker. */
const LEAST_BYTES_PER_MS = 128;

/**
 * Limits the time lost to a slow server. Waiting uses up an allowance, and answers and transferred
 * bytes earn it back. A server that is silent or always slow exhausts it, but a long healthy
 * transfer does not.
 */
export class WaitBudget {
  #left: number;
  #waiting = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly allowanceMs: number,
    private readonly onExhausted: () => void,
  ) {
    this.#left = allowanceMs;
  }

  async waitFor<Result>(request: Promise<Result>): Promise<Result> {
    // Counts timer ticks instead of reading the clock, so that a blocked event loop or a suspended
    // laptop does not count against the server.
    if (this.#waiting++ === 0) this.#timer = setInterval(() => this.#tick(), TICK_MS);
    try {
      return await request;
    } finally {
      this.#earn(ANSWER_MS / this.#waiting);
      if (--this.#waiting === 0) clearInterval(this.#timer);
    }
  }

  moved(bytes: number): void {
    this.#earn(bytes / LEAST_BYTES_PER_MS);
  }

  #earn(milliseconds: number): void {
    this.#left = Math.min(this.allowanceMs, this.#left + milliseconds);
  }

  #tick(): void {
    this.#left -= TICK_MS;
    if (this.#left <= 0) this.onExhausted();
  }
}
