/** Which task hashes lead to the same output. `method` names the way that outputs are hashed. */
export interface Equivalences {
  /** For each task hash, the hash that stands for its output, if it has been built. */
  lookUp(method: string, taskHashes: readonly string[]): Promise<(string | null)[]>;
  /** Records a task's output. Gives the hash of the earliest run with that output, which may be this one. */
  report(method: string, taskHash: string, outputHash: string, unihash: string): Promise<string>;
  /** Asks for a task hash to count as `unihash`, and gives what it does count as. */
  equate(method: string, taskHash: string, unihash: string): Promise<string>;
  close(): Promise<void>;
}

export interface Upstream extends Pick<Equivalences, 'lookUp' | 'close'> {
  /** The hash of an earlier run with this output. */
  findOutput(method: string, taskHash: string, outputHash: string): Promise<string | null>;
}
