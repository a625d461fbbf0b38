import { fail, type Diagnostic } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import { restoreDirectories, storeDirectories } from '../directories.js';
import { LocalCache } from '../local-cache.js';
import { Damage } from '../objects.js';
import type { Packed } from '../packer.js';
import { Downloads } from './downloads.js';
import { Link } from './link.js';
import { ObjectSender } from './object-sender.js';
import type { Connection } from './settings.js';

/**
 * Moves trees between machines by digest, through the team cache's objects. It needs no shared
 * record and no signature, since a digest proves the bytes. Each transfer stands alone, and throws
 * if it fails.
 */
export class TreeExchange {
  private constructor(
    private readonly local: LocalCache,
    private readonly connection: Connection,
    private readonly signal: AbortSignal | undefined,
  ) {}

  static async open(
    cacheDir: string,
    connection: Connection,
    warn: (diagnostic: Diagnostic) => void,
    signal?: AbortSignal,
  ): Promise<TreeExchange> {
    return new TreeExchange(await LocalCache.open(cacheDir, warn, signal), connection, signal);
  }

  /** Stores the directories on this machine. */
  pack(directories: readonly string[]): Promise<Packed> {
    return this.local.gate.shared(async () => {
      const packed = await storeDirectories(this.local, directories, 'files for another machine');
      this.#remember(packed.digest, packed.size);
      return packed;
    });
  }

  /**
   * Sends the objects of a tree or an output that the team cache lacks. With `overwrite` it sends
   * all, to repair damage.
   */
  upload(digest: Hash, { overwrite = false } = {}): Promise<void> {
    return this.#transfer(`upload ${digest}`, (link) => {
      const sender = new ObjectSender(link, this.local.objects);
      if (overwrite) sender.overwrite();
      return sender.send(digest);
    });
  }

  /** Replaces the contents of the directories, downloading what this machine lacks. */
  restore(digest: Hash, directories: readonly string[]): Promise<void> {
    return this.#transfer(`download ${digest}`, (link) =>
      this.local.gate.shared(async () => {
        await restoreDirectories(this.local, digest, directories, () =>
          new Downloads(link, this.local.objects).fetch(digest),
        );
        this.#remember(digest, (await this.local.find([digest])).get(digest)?.size ?? 0);
      }),
    );
  }

  close(): Promise<void> {
    return this.local.close();
  }

  /**
   * A record lets the tree be pruned by age, like an output. Objects with no record are pruned
   * first.
   */
  #remember(digest: Hash, size: number): void {
    this.local.keep({
      key: digest,
      digest,
      size,
      recipe: '(exchanged)',
      task: 'files',
      usedAt: Date.now(),
    });
  }

  async #transfer(action: string, work: (link: Link) => Promise<void>): Promise<void> {
    const link = new Link(this.connection, () => undefined, this.signal);
    try {
      await work(link);
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      fail('cache-damaged', `cannot ${action}: ${error.message}`, {
        remedy: 'Run the build again.',
      });
    } finally {
      await link.close();
    }
  }
}
