import type { Readable, Writable } from 'node:stream';
import type { Diagnostic } from '../common/diagnostic.js';
import type { AccountNames } from './accounts.js';
import type { Route } from './route.js';

export type ExecutorKind = 'docker' | 'sandbox';

/** An image that is present and matches its pin. */
export interface Image {
  /**
   * As the project or recipe wrote it: a name under images/, the absolute path of a Dockerfile, or
   * a reference.
   */
  readonly name: string;
  /**
   * Stands for the image's content and platform in stamps and cache keys. The sandbox never shares
   * one with Docker.
   */
  readonly identity: string;
  /** The environment that the image itself declares. PATH is always there. */
  readonly env: Readonly<Record<string, string>>;
}

/** Symbolic links on the way to `target` are shown in the container as they are on the host. */
interface MountPoint {
  readonly target: string;
  /** Set for a host path that leads through a link or `..`. */
  readonly route?: Route;
}

export type Mount =
  /** A host file or directory. It must exist, unless it is `optional`. */
  | (MountPoint & {
      readonly kind: 'bind';
      readonly source: string;
      readonly writable: boolean;
      readonly optional?: boolean;
    })
  /** An empty read-only directory that hides part of another mount. */
  | (MountPoint & { readonly kind: 'mask' });

export interface Limits {
  /** Bytes, with no swap beyond them. */
  readonly memory?: number;
  /** How many processors' worth of time; it may be a fraction. */
  readonly cpus?: number;
}

/**
 * A container sees its image (read-only), its mounts, and a private writable /tmp. It runs without
 * privileges, as a user whose files belong to the invoking user, on a host named `bakebox`.
 */
export interface ContainerSpec {
  readonly image: Image;
  /** In any order; one may lie inside another. */
  readonly mounts: readonly Mount[];
  /**
   * Whether it can reach what the host can, the host's loopback included. Otherwise it has only a
   * loopback of its own.
   */
  readonly network: boolean;
  /**
   * Host paths inside the mounts that the command has no use for, and that need not be copied. `*`
   * is any part of a name.
   */
  readonly unread?: readonly string[];
  /** The sandbox has no control groups, so there the resident Python process applies the limits. */
  readonly limits?: Limits;
  /** What the user and the group are called. By default, `builder`. */
  readonly names?: AccountNames;
  /** The program is looked up on the image's PATH. */
  readonly command: readonly string[];
  /** Added to the image's own environment. */
  readonly env?: Readonly<Record<string, string>>;
}

export interface ContainerExit {
  /** 127 if the image has no such program, 128 + N after signal N. */
  readonly code: number;
  readonly outOfMemory: boolean;
}

/**
 * Where the engine cannot see the host's files, mounts are copies, and FIFOs do not work across
 * them. The copies are updated before the command starts, and its changes are copied back before
 * `exited` settles. These methods do the same while it runs. After a failure, which the executor
 * reports, they give false and the container ends.
 */
export interface Copies {
  push(): Promise<boolean>;
  pull(): Promise<boolean>;
}

/**
 * A running container. Its stdin closes if Bakebox dies, and every process in it ends with its
 * command.
 */
export interface Container {
  readonly stdin: Writable;
  readonly stdout: Readable;
  readonly stderr: Readable;
  /** Settles once the command has ended and both output streams are complete. Never rejects. */
  readonly exited: Promise<ContainerExit>;
  /** Absent if its mounts are the host's own files. */
  readonly copies?: Copies;
  /** Kills whatever still runs and removes the container. Safe to call twice. */
  remove(): Promise<void>;
}

export interface FreeSpace {
  readonly bytes: number;
  /** Undefined on file systems that have no fixed number of inodes. */
  readonly inodes: number | undefined;
}

export interface Executor {
  readonly kind: ExecutorKind;
  /**
   * Builds or pulls the image if it is absent, and checks it against the lock file. Starts no
   * container otherwise.
   */
  resolveImage(name: string): Promise<Image>;
  /** Clears what `resolveImage` has cached, since an image or its definition may have changed. */
  forgetImages(): void;
  start(spec: ContainerSpec): Promise<Container>;
  /**
   * Free space in the engine's own storage, or in a named volume. Undefined if this executor has
   * neither.
   */
  freeSpace(volume: string | undefined, image: Image): Promise<FreeSpace | undefined>;
  /**
   * Removes every container that this executor started or is starting, and cancels image builds.
   */
  close(): Promise<void>;
}

export type ExecutorEvent =
  | {
      readonly type: 'message';
      readonly level: 'note' | 'warning';
      readonly diagnostic: Diagnostic;
    }
  /** One line of progress from building or pulling an image. */
  | { readonly type: 'image-progress'; readonly image: string; readonly text: string };
