import type { SignatureInputs } from '../metadata/signature-inputs/format.js';
import type { SecretKey } from '../metadata/signature-inputs/secret-key.js';

export interface FileState {
  /** The name that goes into the hash. Several files may share one. */
  readonly name: string;
  readonly path?: string;
  /** Tells files of one name apart. See InputEntry in inputs/input-walk.ts. */
  readonly origin?: string;
  readonly md5: string;
  /** See Checksum in inputs/file-checksums.ts. Empty if only the content is hashed. */
  readonly shape: string;
  readonly isBehindLink?: true;
}

export interface Link {
  /** The dependency's hash, as it went into this signature. */
  readonly hash: string;
  /** Names its signature in the journal. */
  readonly id?: string;
}

/**
 * All that one task's signature was made of at one time, from the journal or from a sigdata file.
 */
export interface Signature {
  /** Equal only for signatures that are equal in every part, upstream too. */
  readonly id: string;
  /** `recipe:do_task`, or the task alone if the recipe is not known. */
  readonly label: string;
  readonly task: string;
  readonly taskHash: string;
  readonly unihash: string;
  readonly baseHash: string;
  /** Undefined if it is not recorded, and null for a task that runs nothing. */
  readonly image?: { readonly name: string; readonly identity: string } | null;
  /** That of a [nostamp] task begins with `nostamp:`. */
  readonly taint?: string;
  readonly dependencies: Readonly<Record<string, Link>>;
  /**
   * A hash of the images and the other inputs that task hashes leave out, for this task and all
   * upstream.
   */
  readonly environmentHash?: string;
  /**
   * See EPOCH in plan/signature.ts. Undefined if it is from a sigdata file or from before the
   * first.
   */
  readonly epoch?: number;
  /** See TaskDetails in metadata/recipe-details.ts. */
  readonly unsignedHash?: string;
  /** The digest of its declared outputs, and the sysroot that they go to. */
  readonly output?: string;
  readonly stages?: string;
  /** The names that its own parse was seen to differ in. */
  readonly drifted?: readonly string[];
  /** When the journal recorded it, in milliseconds since 1970. */
  readonly at?: number;
  /** What sealed the digests of its secrets, if it is from a journal. */
  readonly key?: SecretKey;
  files(): readonly FileState[] | undefined;
  /** May hold those of the recipe's other tasks too. */
  signatureInputs(): SignatureInputs | undefined;
}

/** Finds the signature of a dependency. */
export type Follow = (label: string, link: Link) => Promise<Signature | undefined>;

export const recipeOf = (label: string): string =>
  label.slice(0, Math.max(0, label.lastIndexOf(':')));
