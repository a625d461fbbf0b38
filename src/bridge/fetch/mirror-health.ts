import type { Diagnostic } from '../../common/diagnostic.js';

const FAILURES_ALLOWED = 3;

export interface MirrorReport {
  /** Such as `https://sstate.example.org`. */
  readonly server: string;
  /** Look-ups and downloads are counted apart, since a mirror may manage one and not the other. */
  readonly action: string;
  /** Why the request failed, or null if the server answered. */
  readonly failure: string | null;
}

/**
 * Gives up on a mirror after several failures in a row. bb/fetch2/mirror_health.py reports them.
 */
export class MirrorHealth {
  readonly #failuresInARow = new Map<string, number>();
  readonly #warnedOf = new Set<string>();
  readonly #givenUp = new Set<string>();
  readonly #warn: (diagnostic: Diagnostic) => void;

  constructor(warn: (diagnostic: Diagnostic) => void) {
    this.#warn = warn;
  }

  hasGivenUpOn(server: string): boolean {
    return this.#givenUp.has(server);
  }

  report({ server, action, failure }: MirrorReport): void {
    const key = `${action} ${server}`;
    const failures = failure === null ? 0 : (this.#failuresInARow.get(key) ?? 0) + 1;
    this.#failuresInARow.set(key, failures);
    if (failures >= FAILURES_ALLOWED) this.#givenUp.add(server);
    if (failure === null || this.#warnedOf.has(server)) return;
    this.#warnedOf.add(server);
    this.#warn({
      code: 'mirror-failing',
      message: `the mirror ${server} is failing: ${failure}`,
      details: [`After ${FAILURES_ALLOWED} failures in a row, this build goes on without it.`],
      remedy: 'Check the server, or take it out of SSTATE_MIRRORS or PREMIRRORS.',
    });
  }
}
