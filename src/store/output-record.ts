import type { Hash } from '../common/hash.js';

export interface OutputLabel {
  readonly recipe: string;
  readonly task: string;
  /** What running the task took, and so what restoring it saves. */
  readonly durationMs?: number;
  /** By label, the same for the tasks that led up to it and have no entries of their own. */
  readonly earlierMs?: Readonly<Record<string, number>>;
}

export interface OutputRecord extends OutputLabel {
  readonly key: Hash;
  /**
   * Depends on names, types, modes, links and content alone, so equal outputs have equal digests.
   */
  readonly digest: Hash;
  /** The bytes in its files. */
  readonly size: number;
  /** When it was last saved or restored, in milliseconds since 1970. */
  readonly usedAt: number;
  /** It was found in the team cache, and restoring it downloads it. */
  readonly fromTeam?: true;
  /** It was not built on this machine. `signer` is the public key whose signature it came with. */
  readonly imported?: { readonly signer?: string };
  /** The last key that it was aliased to or from, so that the two are published together. */
  readonly twin?: Hash;
}

/** Why a key that had an entry has none now. */
export type Fate = 'evicted' | 'damaged';

/**
 * Whether it was built on this machine, or has a signature by one of the keys. With no keys, none
 * is required.
 */
export function isTrusted({ imported }: OutputRecord, trustedKeys: readonly string[]): boolean {
  return !imported || trustedKeys.length === 0 || trustedKeys.includes(imported.signer ?? '');
}

export function nameOf({ recipe, task }: OutputLabel): string {
  return `${recipe}:${task}`;
}
