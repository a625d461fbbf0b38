export interface TerminalSize {
  readonly columns: number;
  readonly rows: number;
}

export interface OpenedShell {
  /** `recipe:do_task`. */
  readonly task: string;
  /** In the container. */
  readonly directory: string;
  /** Whether it has the terminal that was asked for. An image without Python cannot give one. */
  readonly terminal: boolean;
  /**
   * Whether the next build keeps what is changed in the work directory. With the built-in layer it
   * does not.
   */
  readonly keepsChanges: boolean;
}

/** A shell's input and output. */
export interface ShellIO {
  /** Asks for a pseudo-terminal. `name` is for TERM. */
  readonly terminal?: TerminalSize & { readonly name: string };
  /** Called as the shell starts. Gives its input, with the terminal's new sizes in between. */
  open?(shell: OpenedShell): AsyncIterable<Uint8Array | string | TerminalSize> | undefined;
  /** The shell waits for a promise. On a terminal, everything is `stdout`. */
  write(data: Uint8Array, stream: 'stdout' | 'stderr'): Promise<void> | void;
  /** Called once an opened shell has ended, however that came about. */
  close?(): void;
}

export interface ShellResult {
  /** 128 + N after signal N. */
  readonly code: number;
  /** Whether anything in the recipe's work directories changed. */
  readonly changed: boolean;
}
