import path from 'node:path';
import type { Deployment } from '../../reuse/deployments.js';
import { pathsBelow } from '../../store/listing.js';
import { wasMadeDuringBuild, type Tmpdir } from '../../store/tmpdir.js';
import { rawPath, statusOf, type RawPath } from '../../store/walk.js';

/** The highest paths that are wholly Bakebox's, and those that are wholly someone else's. */
export interface Ownership {
  readonly own: RawPath[];
  readonly others: RawPath[];
}

/** Tells what builds made from what people added, in a folder where both may write. */
export class Survey {
  /**
   * What was deployed to each deploy folder. Null if its task was killed, and all is the task's.
   */
  readonly #lists: ReadonlyMap<RawPath, Deployment['files']>;

  constructor(
    private readonly marker: Tmpdir,
    deployments: readonly Pick<Deployment, 'directory' | 'files'>[],
  ) {
    this.#lists = new Map(deployments.map(({ directory, files }) => [rawPath(directory), files]));
  }

  /** Survey before deleting anything: deleting a hard link changes the times of the others. */
  of(file: RawPath, deployFolder?: RawPath): Ownership {
    const root = this.#lists.has(file) ? file : deployFolder;
    const parts = pathsBelow(file, () => false).map((name) => this.of(file + name, root));
    const own = parts.flatMap((part) => part.own);
    const others = parts.flatMap((part) => part.others);
    const isMade = own.length > 0 || this.#isMade(file, root);
    if (!isMade) return { own: [], others: [file] };
    return others.length === 0 ? { own: [file], others } : { own, others };
  }

  #isMade(file: RawPath, root: RawPath | undefined): boolean {
    const status = statusOf(file);
    if (!status) return false;
    if (root === undefined) return wasMadeDuringBuild(this.marker, status);
    const listed = this.#lists.get(root);
    if (file === root) return status.isDirectory();
    return !listed || `/${path.relative(root, file)}` in listed;
  }
}
