import pLimit from 'p-limit';
import { messageOf, type Diagnostic } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import type { LocalCache } from '../local-cache.js';
import { Damage } from '../objects.js';
import { nameOf, type OutputRecord } from '../output-record.js';
import { Unavailable, type Link } from './link.js';
import type { ObjectSender } from './object-sender.js';

const ENTRIES = 8;

/**
 * Sends entries to the team cache in the background: the objects first, and the record once they
 * are all there.
 */
export class Uploads {
  /** The keys whose last upload failed. */
  readonly failed = new Set<Hash>();
  readonly #entries = pLimit(ENTRIES);
  /** By key, so that a later upload is not overtaken by an earlier one. */
  readonly #latest = new Map<Hash, Promise<void>>();

  constructor(
    private readonly link: Link,
    private readonly sender: ObjectSender,
    private readonly local: LocalCache,
    private readonly warn: (diagnostic: Diagnostic) => void,
  ) {}

  /** Never rejects. */
  send(record: OutputRecord, text: string): Promise<void> {
    const { key } = record;
    const upload = Promise.resolve(this.#latest.get(key))
      .then(() =>
        this.#entries(async () => {
          if (!record.fromTeam) await this.sender.send(record.digest);
          await this.link.putRecord(key, text);
          this.failed.delete(key);
        }),
      )
      .catch((error: unknown) => this.#report(record, error));
    this.#latest.set(key, upload);
    return upload;
  }

  async #report(record: OutputRecord, error: unknown): Promise<void> {
    const { key } = record;
    this.failed.add(key);
    if (error instanceof Unavailable) return;
    const fates = await this.local.fates([key]).catch(() => undefined);
    const evicted = error instanceof Damage && fates?.get(key) === 'evicted';
    if (error instanceof Damage && !evicted) this.local.drop(key, 'damaged');
    const reason = evicted ? 'it was pruned meanwhile' : messageOf(error);
    this.warn({
      code: 'team-cache-upload',
      message: `the output of ${nameOf(record)} was not uploaded: ${reason}`,
    });
  }
}
