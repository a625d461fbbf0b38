import type { LockFile } from '../container/lock-file.js';

/**
 * Floating source revisions. Each is looked up once per command, so that parsing and fetching
 * agree.
 */
export class Revisions {
  /** What was looked up, for `bakebox lock`. */
  readonly resolved = new Map<string, string>();
  readonly #lock: LockFile;
  readonly #ignorePins: boolean;

  constructor(lock: LockFile, ignorePins: boolean) {
    this.#lock = lock;
    this.#ignorePins = ignorePins;
  }

  pinned(key: string): string | null {
    const revision =
      this.resolved.get(key) ?? (this.#ignorePins ? undefined : this.#lock.revision(key));
    if (revision === undefined)
      this.#lock.refuseIfFrozen(
        `the revision of ${key}`,
        'Run `bakebox lock`, and commit the lock file.',
      );
    return revision ?? null;
  }

  record(key: string, revision: string): void {
    if (!this.resolved.has(key)) this.resolved.set(key, revision);
  }
}
