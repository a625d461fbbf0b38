import pLimit from 'p-limit';
import type { Hash } from '../../common/hash.js';
import { leavesOf } from '../contents.js';
import { decodeManifest, decodePage } from '../manifest.js';
import { eachOf } from '../lanes.js';
import type { Objects } from '../objects.js';
import type { Link } from './link.js';

/** Objects in memory at once, over all downloads. Each has 4 MiB at most. */
const TRANSFERS = 8;

/**
 * Downloads the objects of outputs into the local cache, skipping those that are there and intact.
 */
export class Downloads {
  readonly #transfers = pLimit(TRANSFERS);

  constructor(
    private readonly link: Link,
    private readonly objects: Objects,
  ) {}

  /** Throws Damage if an object is missing or altered. */
  async fetch(digest: Hash): Promise<void> {
    const { pages } = await this.#object(digest, decodeManifest);
    const leaves = new Set<Hash>();
    await eachOf(pages, TRANSFERS, async (page) => {
      for (const leaf of await this.#object(page, (data) => leavesOf(decodePage(data))))
        leaves.add(leaf);
    });
    await eachOf([...leaves], TRANSFERS, (leaf) => this.#object(leaf, () => undefined));
  }

  #object<Result>(hash: Hash, read: (data: Buffer) => Result): Promise<Result> {
    return this.#transfers(async () => {
      const present = await this.objects.getIfIntact(hash);
      if (present) return read(present);
      const data = await this.link.getObject(hash);
      await this.objects.putAs(hash, data);
      return read(data);
    });
  }
}
