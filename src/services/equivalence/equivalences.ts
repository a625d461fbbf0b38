/** A task hash, with the name of the way that the task's output is hashed. */
export interface TaskKey {
  readonly method: string;
  readonly taskHash: string;
}

/** A unihash is the hash shared by all task hashes that lead to the same output. */
export interface Equivalence extends TaskKey {
  readonly unihash: string;
}

export interface OutputReport extends Equivalence {
  readonly outputHash: string;
  /** For people who examine the database, by its column names: owner, PN, PV and so on. */
  readonly details?: Readonly<Record<string, string>>;
}

/** Which task hashes lead to the same output. */
export interface Equivalences {
  /** The unihash of each task that has been built. */
  lookUp(tasks: readonly TaskKey[]): Promise<(string | null)[]>;
  /**
   * Records a task's output. Gives the hash of the earliest run with that output, which may be this
   * one.
   */
  report(report: OutputReport): Promise<string>;
  /**
   * Asks the server to map each task hash to its `unihash`. Gives the unihash that each really has.
   */
  equate(wanted: readonly Equivalence[]): Promise<string[]>;
  close(): Promise<void>;
}

export interface Upstream extends Pick<Equivalences, 'lookUp' | 'close'> {
  /** The hash of an earlier run with this output. */
  findOutput(report: OutputReport): Promise<string | null>;
}
