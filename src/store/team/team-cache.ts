import type { Diagnostic } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import type { LocalCache } from '../local-cache.js';
import { Damage, isHash } from '../objects.js';
import { isTrusted, nameOf, type OutputRecord } from '../output-record.js';
import { Downloads } from './downloads.js';
import { Link, Unavailable } from './link.js';
import { ObjectSender } from './object-sender.js';
import type { TeamSettings } from './settings.js';
import { decodeRecord, encodeRecord } from './shared-record.js';
import { Uploads } from './uploads.js';

const NOTE_AFTER_MS = 2000;

export interface TeamOptions {
  readonly warn: (diagnostic: Diagnostic) => void;
  readonly note?: (diagnostic: Diagnostic) => void;
  readonly signal?: AbortSignal;
}

/**
 * The cache that a team shares, behind the local one. Its failures cost work, and never fail a
 * build.
 */
export class TeamCache {
  readonly #link: Link;
  readonly #downloads: Downloads;
  readonly #sender: ObjectSender;
  readonly #uploads: Uploads;
  readonly #background = new Set<Promise<void>>();
  /** Keys that the team cache has, or that are being uploaded. */
  readonly #shared = new Set<Hash>();
  /** Outputs that failed to download. Their other keys would only fail again. */
  readonly #damaged = new Set<Hash>();
  /** The codes of the warnings given. A fault of the server tends to affect every record. */
  readonly #warned = new Set<string>();

  constructor(
    private readonly settings: TeamSettings,
    private readonly local: LocalCache,
    private readonly options: TeamOptions,
  ) {
    this.#link = new Link(settings, options.warn, options.signal);
    this.#downloads = new Downloads(this.#link, local.objects);
    this.#sender = new ObjectSender(this.#link, local.objects);
    this.#uploads = new Uploads(this.#link, this.#sender, local, options.warn);
  }

  get writable(): boolean {
    return this.settings.writable;
  }

  get failure(): Diagnostic | undefined {
    return this.#link.failure;
  }

  async lookUp(keys: readonly Hash[]): Promise<OutputRecord[]> {
    const records = await this.#find([...new Set(keys)].filter(isHash), 'read');
    return records.filter(({ digest }) => !this.#damaged.has(digest));
  }

  /** The caller must hold the cache's `Gate`. Throws Damage or Unavailable. */
  download(digest: Hash): Promise<void> {
    return this.#downloads.fetch(digest);
  }

  distrust(digest: Hash): void {
    this.#damaged.add(digest);
    this.#sender.overwrite();
  }

  /** Starts to upload it, in place of any entry with its key. */
  upload(record: OutputRecord): void {
    if (!this.writable || !isTrusted(record, this.settings.trustedKeys) || !isHash(record.key))
      return;
    this.#shared.add(record.key);
    this.#inBackground(
      this.#uploads.send(record, encodeRecord(record, this.settings.signingKey)).then(() => {
        if (!this.#uploads.failed.has(record.key) && !record.fromTeam)
          this.#damaged.delete(record.digest);
      }),
    );
  }

  /** Starts to upload those of the local entries that it lacks. */
  offer(records: readonly OutputRecord[]): void {
    if (!this.writable) return;
    const unshared = records.filter(({ key }) => isHash(key) && !this.#shared.has(key));
    const open = new Map(unshared.map((record) => [record.key, record]));
    for (const key of open.keys()) this.#shared.add(key);
    this.#inBackground(
      this.#find([...open.keys()], 'write').then((present) => {
        for (const { key, digest } of present) if (!this.#damaged.has(digest)) open.delete(key);
        for (const record of open.values()) this.upload(record);
      }),
    );
  }

  async uploaded(): Promise<Hash[]> {
    const { uploadTimeoutMs, name } = this.settings;
    const waiting = { code: 'team-cache-upload', message: `finishing the uploads to ${name}` };
    const timers = [
      setTimeout(() => this.options.note?.(waiting), NOTE_AFTER_MS),
      setTimeout(
        () =>
          this.#link.giveUp(
            `the uploads were not finished after ${uploadTimeoutMs / 1000} s`,
            'The next build sends the rest. To wait longer, set BAKEBOX_TEAM_CACHE_UPLOAD_TIMEOUT.',
          ),
        uploadTimeoutMs,
      ),
    ];
    try {
      while (this.#background.size > 0) await Promise.all(this.#background);
    } finally {
      timers.forEach(clearTimeout);
    }
    return [...this.#uploads.failed];
  }

  async close(): Promise<void> {
    try {
      await this.uploaded();
    } finally {
      await this.#link.close();
    }
  }

  #inBackground(work: Promise<void>): void {
    const tracked: Promise<void> = work.finally(() => this.#background.delete(tracked));
    this.#background.add(tracked);
  }

  /** The intact and trusted records among those of the keys. */
  async #find(keys: readonly Hash[], direction: 'read' | 'write'): Promise<OutputRecord[]> {
    const texts = await this.#link.getRecords(keys, direction).catch((error: unknown) => {
      if (error instanceof Unavailable) return [];
      throw error;
    });
    return keys.flatMap((key, index) =>
      texts[index] === undefined ? [] : (this.#accept(key, texts[index]) ?? []),
    );
  }

  #accept(key: Hash, text: string): OutputRecord | undefined {
    const { name } = this.settings;
    try {
      const record = decodeRecord(key, text);
      if (isTrusted(record, this.settings.trustedKeys)) return record;
      const signer = record.imported?.signer;
      this.#warnOnce({
        code: 'team-cache-untrusted',
        message: `ignoring entries of the team cache ${name} that no trusted key has signed`,
        details: [
          `the first is that of ${nameOf(record)}, ${signer ? `signed by ${signer}` : 'which is not signed'}`,
        ],
        remedy:
          'Give the writers a BAKEBOX_TEAM_CACHE_SIGNING_KEY, and list its public key in BAKEBOX_TEAM_CACHE_TRUSTED_KEYS.',
      });
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      this.local.leaveTrace(key, 'damaged');
      this.#sender.overwrite();
      this.#warnOnce({
        code: 'cache-damaged',
        message: `ignoring damaged records in the team cache ${name}`,
        details: [`the first is that of the key ${key}, which ${error.message}`],
        remedy: 'A build that may write to the team cache replaces them.',
      });
    }
    return undefined;
  }

  #warnOnce(diagnostic: Diagnostic): void {
    if (!this.#warned.has(diagnostic.code)) this.options.warn(diagnostic);
    this.#warned.add(diagnostic.code);
  }
}
