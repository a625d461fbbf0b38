import fs from 'node:fs';
import pLimit from 'p-limit';
import type { Hash } from '../../common/hash.js';
import { partsOf } from '../contents.js';
import { eachOf } from '../lanes.js';
import type { Objects } from '../objects.js';
import type { Link } from './link.js';

/** Objects in memory at once. Each has 4 MiB at most. */
const TRANSFERS = 6;

/** Uploads the objects of outputs to the team cache, skipping those that it has. */
export class ObjectSender {
  readonly #transfers = pLimit(TRANSFERS);
  /** By hash, the objects that it has sent, is sending or has seen there. */
  readonly #sent = new Map<Hash, Promise<void>>();
  #overwriting = false;

  constructor(
    private readonly link: Link,
    private readonly objects: Objects,
  ) {}

  /** Throws Unavailable, or Damage if a local object is missing or altered. */
  async send(digest: Hash): Promise<void> {
    this.link.assertWritable();
    const parts = await partsOf(digest, (hash) => this.objects.get(hash));
    await eachOf(parts, TRANSFERS, (part) => this.#sendOne(part));
    await this.#sendOne(digest);
  }

  /**
   * The team cache has a damaged object, and finding the others would mean reading them all. So
   * every object is uploaded again from now on.
   */
  overwrite(): void {
    if (!this.#overwriting) this.#sent.clear();
    this.#overwriting = true;
  }

  #sendOne(hash: Hash): Promise<void> {
    const { link, objects } = this;
    const sent =
      this.#sent.get(hash) ??
      this.#transfers(async () => {
        const size = fs.statSync(objects.fileOf(hash), { throwIfNoEntry: false })?.size ?? -1;
        if (this.#overwriting || !(await link.hasObject(hash, size)))
          await link.putObject(hash, await objects.get(hash));
      }).catch((error: unknown) => {
        this.#sent.delete(hash);
        throw error;
      });
    this.#sent.set(hash, sent);
    return sent;
  }
}
