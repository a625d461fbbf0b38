type CleanUp = () => unknown;

/** What has to be undone when a piece of work ends. The step added last is undone first. */
export class CleanUps {
  readonly #steps: CleanUp[] = [];

  add(step: CleanUp): void {
    this.#steps.push(step);
  }

  /** Calls `stop` if the signal is aborted before the work ends. A failure to stop is ignored. */
  onAbort(signal: AbortSignal | undefined, stop: () => Promise<unknown>): void {
    const listener = (): void => void stop().catch(() => undefined);
    signal?.addEventListener('abort', listener);
    this.add(() => signal?.removeEventListener('abort', listener));
  }

  /**
   * Runs every step, even after one has failed. Then throws the first failure, if there was one.
   */
  async run(): Promise<void> {
    const failures: unknown[] = [];
    for (let step; (step = this.#steps.pop());) {
      try {
        await step();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}

/** Does `work` and then cleans up. If both fail, the error is that of `work`. */
export async function withCleanUps<T>(work: (cleanUps: CleanUps) => Promise<T>): Promise<T> {
  const cleanUps = new CleanUps();
  let result: T;
  try {
    result = await work(cleanUps);
  } catch (error) {
    await cleanUps.run().catch(() => undefined);
    throw error;
  }
  await cleanUps.run();
  return result;
}
