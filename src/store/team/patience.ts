const TICK_MS = 50;
/** What a healthy server may take over each answer, for any number of answers. */
const ANSWER_MS = 500;
/** About one megabit a second. Over a slower line, building is likely to be quicker. */
const LEAST_BYTES_PER_MS = 128;

/**
 * Bounds the time lost to a server. Waiting uses up an allowance, and answers and bytes earn it
 * back. So a server that is silent, trickles or is slow over each of many requests exhausts it, and
 * a long healthy transfer does not.
 */
export class Patience {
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
    // Ticks are counted rather than the clock read, so that our own stalls and a laptop's sleep are
    // not held against it.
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
