import fs from 'node:fs';
import pLimit from 'p-limit';
import { messageOf, type Diagnostic } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import { partsOf } from '../contents.js';
import { eachOf } from '../lanes.js';
import type { LocalCache } from '../local-cache.js';
import { Damage } from '../objects.js';
import { nameOf, type OutputRecord } from '../output-record.js';
import { Unavailable, type Link } from './link.js';

const ENTRIES = 8;
/** Objects in memory at once. Each has 4 MiB at most. */
const TRANSFERS = 6;

/** Sends entries to the team cache in the background: the objects first, and the record once they are all there. */
export class Uploads {
  /** The keys whose last upload failed. */
  readonly failed = new Set<Hash>();
  readonly #entries = pLimit(ENTRIES);
  readonly #transfers = pLimit(TRANSFERS);
  /** By hash, the objects that this build has sent or seen there. */
  readonly #sent = new Map<Hash, Promise<void>>();
  /** By key, so that a later upload is not overtaken by an earlier one. */
  readonly #latest = new Map<Hash, Promise<void>>();
  #overwriting = false;

  constructor(
    private readonly link: Link,
    private readonly local: LocalCache,
    private readonly warn: (diagnostic: Diagnostic) => void,
  ) {}

  /** Never rejects. */
  send(record: OutputRecord, text: string): Promise<void> {
    const { key } = record;
    const upload = Promise.resolve(this.#latest.get(key)).then(() => this.#entries(async () => {
      if (!record.fromTeam) await this.#sendObjects(record.digest);
      await this.link.putRecord(key, text);
      this.failed.delete(key);
    })).catch((error: unknown) => this.#report(record, error));
    this.#latest.set(key, upload);
    return upload;
  }

  /** Damage was found there, and only reading every object would show its extent. So none is taken to be there from now on. */
  overwrite(): void {
    this.#overwriting = true;
    this.#sent.clear();
  }

  async #sendObjects(digest: Hash): Promise<void> {
    if (this.#sent.has(digest)) return this.#sendObject(digest);
    const parts = this.link.canWrite ? await partsOf(digest, (hash) => this.local.objects.get(hash)) : [];
    await eachOf(parts, TRANSFERS, (part) => this.#sendObject(part));
    await this.#sendObject(digest);
  }

  #sendObject(hash: Hash): Promise<void> {
    const { objects } = this.local;
    const sent = this.#sent.get(hash) ?? this.#transfers(async () => {
      const size = fs.statSync(objects.fileOf(hash), { throwIfNoEntry: false })?.size ?? -1;
      if (this.#overwriting || !await this.link.hasObject(hash, size)) await this.link.putObject(hash, await objects.get(hash));
    }).catch((error: unknown) => {
      this.#sent.delete(hash);
      throw error;
    });
    this.#sent.set(hash, sent);
    return sent;
  }

  async #report(record: OutputRecord, error: unknown): Promise<void> {
    const { key } = record;
    this.failed.add(key);
    if (error instanceof Unavailable) return;
    const fates = await this.local.fates([key]).catch(() => undefined);
    const evicted = error instanceof Damage && fates?.get(key) === 'evicted';
    if (error instanceof Damage && !evicted) this.local.drop(key, 'damaged');
    const reason = evicted ? 'it was pruned meanwhile' : messageOf(error);
    this.warn({ code: 'team-cache-upload', message: `the output of ${nameOf(record)} was not uploaded: ${reason}` });
  }
}
