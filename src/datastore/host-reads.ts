/**
 * Counts reads of values that came from the host's environment, which may be secrets. If the count
 * goes up while a value is computed, as in `X := "${TOKEN}"`, that value is from the host too.
 */
export class HostReads {
  count = 0;

  /** Gives the result of `work`, and whether it read anything from the host. */
  watch<T>(work: () => T): { value: T; fromHost: boolean } {
    const before = this.count;
    const value = work();
    return { value, fromHost: this.count !== before };
  }
}
