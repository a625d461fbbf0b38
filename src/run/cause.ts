import type { Position } from '../common/diagnostic.js';
import type { Instability } from '../metadata/signature-inputs/instability.js';

/** A change to metadata. `position` is the statement that made the difference. */
interface InMetadata {
  readonly name: string;
  readonly position?: Position;
  /** Set if it changes from one parse to the next, with no edit. */
  readonly unstable?: Instability;
  /** What changed is a password or a token, which is not shown. */
  readonly secret?: true;
  /** Set with `secret` if the value took in something from the host's environment. */
  readonly fromHost?: true;
}

export type Change =
  /**
   * Values are unexpanded, and null if the variable was not set. `use` is set if the value is the
   * same, but the task has started or stopped using it.
   */
  | (InMetadata & {
      readonly kind: 'variable';
      readonly before: string | null;
      readonly after: string | null;
      readonly use?: 'added' | 'removed';
    })
  /**
   * `diff` is the hunks of a unified diff. It is empty if the code is not available, or has only
   * moved.
   */
  | (InMetadata & {
      readonly kind: 'function';
      readonly change: 'changed' | 'added' | 'removed' | 'moved';
      readonly diff: string;
    })
  | {
      readonly kind: 'file';
      readonly name: string;
      readonly change: 'changed' | 'added' | 'removed' | 'mode' | 'link';
      readonly path?: string;
      readonly before?: string;
      readonly after?: string;
    }
  /** Stands for many `file` causes. `path` is the folder that holds them all, if that is known. */
  | {
      readonly kind: 'files';
      readonly path?: string;
      readonly changed: number;
      readonly added: number;
      readonly removed: number;
      /** The names of the first few. */
      readonly examples: readonly string[];
    }
  /** Ends a list of causes that has been cut. */
  | { readonly kind: 'more' }
  | { readonly kind: 'image'; readonly before: string | null; readonly after: string | null }
  /** `changed` is set only if the dependency's own signatures are not available. */
  | {
      readonly kind: 'dependency';
      readonly name: string;
      readonly change: 'added' | 'removed' | 'changed';
    }
  /** `forced` means that a taint was added, and `unforced` that one was removed. */
  | { readonly kind: 'forced' | 'unforced' | 'nostamp' }
  /** The base hash differs, but its signature inputs are not available. */
  | { readonly kind: 'metadata' }
  /** The base hash is the same, but something that it misses is not. See plan/corrections.ts. */
  | { readonly kind: 'unsigned' }
  /**
   * It was last built by a release whose results are not trusted. See EPOCH in plan/signature.ts.
   */
  | { readonly kind: 'epoch' }
  /** All that is recorded is the same, and yet the signature handler gave another hash. */
  | { readonly kind: 'handler' };

/** Why a task runs although its signature is the same, or is not known. */
export type Situation =
  | {
      readonly kind:
        'new' | 'failed' | 'interrupted' | 'evicted' | 'damaged' | 'unrestorable' | 'no-restore';
    }
  /** What was deleted. */
  | { readonly kind: 'build-directory' | 'stamp' | 'work' }
  /** Its outputs were changed, by hand or by a later task that must run again. */
  | { readonly kind: 'altered' }
  | { readonly kind: 'output'; readonly path: string }
  /** A deployed file was deleted or edited, or the task last deployed elsewhere. */
  | { readonly kind: 'deployed'; readonly path: string }
  /** A later task is going to find that this URL's download has been deleted. */
  | { readonly kind: 'download'; readonly url: string }
  /** It last ran on another machine, and its work directory stayed there. */
  | { readonly kind: 'elsewhere'; readonly node: string }
  /** One of its dependencies has run more recently than it has. */
  | { readonly kind: 'reran' }
  /** Its result was not cached, because of this. */
  | { readonly kind: 'unstable'; readonly unstable: Instability };

/**
 * A root cause. `task` is the label of the task that it was found in, which may be far from the one
 * that it explains.
 */
export type Cause = (Change | Situation) & { readonly task: string };

export interface Explanation {
  /** One line that names the first few causes. */
  readonly reason: string;
  readonly causes: readonly Cause[];
}
