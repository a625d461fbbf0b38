export interface RunningTask {
  readonly label: string;
  readonly restoring: boolean;
  readonly elapsedMs: number;
  /** What it took last time. */
  readonly expectedMs?: number;
  readonly percent?: number;
  readonly rate?: string;
  readonly node?: string;
}

/**
 * What the live view says at one moment. It is laid out by whoever has the terminal, which may be a
 * client of the server.
 */
export interface Status {
  readonly activity: string;
  readonly elapsedMs: number;
  readonly count?: { readonly done: number; readonly total: number };
  readonly failed?: number;
  readonly leftMs?: number;
  readonly tasks: readonly RunningTask[];
}

export interface Terminal {
  /** Keeps this below all other output until the next call. Undefined erases it. */
  show(status: Status | undefined): void;
}
