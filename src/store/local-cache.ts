import path from 'node:path';
import type { Diagnostic } from '../common/diagnostic.js';
import { sha256, type Hash } from '../common/hash.js';
import { Gate } from './gate.js';
import { FORMAT_VERSION } from './manifest.js';
import { Objects, isHash } from './objects.js';
import type { Fate, OutputRecord } from './output-record.js';
import { Records } from './records.js';

/** Rows whose key has this prefix say why an entry was removed. */
const TRACE = 'fate:';

/** The first release wrote no `check`. */
type StoredRecord = OutputRecord & { readonly check?: string };

export interface Trace {
  readonly fate: Fate;
  readonly at: number;
}

export interface Listing {
  readonly records: OutputRecord[];
  /** The keys of the records that are not as they were written. */
  readonly altered: Hash[];
  readonly traces: Map<Hash, Trace>;
}

export function outputsDirectory(cacheDir: string): string {
  return path.resolve(cacheDir, 'outputs', `v${FORMAT_VERSION}`);
}

/**
 * A record has a checksum because SQLite does not detect a corrupted value, and a wrong digest
 * would restore another entry's files.
 */
function checkOf({ key, digest, imported }: OutputRecord): string {
  return sha256(JSON.stringify([key, digest, imported])).slice(0, 16);
}

function intact(key: Hash, row: unknown): OutputRecord | undefined {
  const { check, ...record } = (row ?? {}) as StoredRecord;
  const typed =
    isHash(record.digest) && Number.isFinite(record.size) && Number.isFinite(record.usedAt);
  return record.key === key && typed && (check === undefined || check === checkOf(record))
    ? record
    : undefined;
}

/**
 * The cache on this machine: records, the objects that they refer to, and a trace of why each
 * removed entry was removed.
 */
export class LocalCache {
  readonly objects: Objects;
  /** Hold this while writing objects or records, or while relying on an object not being pruned. */
  readonly gate: Gate;

  private constructor(
    readonly directory: string,
    private readonly rows: Records<StoredRecord | Trace>,
    private readonly warn: (diagnostic: Diagnostic) => void,
    signal?: AbortSignal,
  ) {
    this.objects = new Objects(path.join(directory, 'objects'));
    this.gate = new Gate(directory, { signal, warn, beforeRelease: () => rows.flush() });
  }

  static async open(
    cacheDir: string,
    warn: (diagnostic: Diagnostic) => void,
    signal?: AbortSignal,
  ): Promise<LocalCache> {
    const directory = outputsDirectory(cacheDir);
    const file = path.join(directory, 'records.sqlite');
    const cache = new LocalCache(
      directory,
      await Records.open(file, { version: FORMAT_VERSION, warn }),
      warn,
      signal,
    );
    cache.objects.sweep();
    return cache;
  }

  /** Altered records are dropped, with a warning. */
  async find(keys: readonly Hash[]): Promise<Map<Hash, OutputRecord>> {
    const rows = await this.rows.getMany(keys);
    const found = new Map<Hash, OutputRecord>();
    const altered = new Set<Hash>();
    for (const [index, key] of keys.entries()) {
      if (rows[index] === undefined) continue;
      const record = intact(key, rows[index]);
      if (record) found.set(key, record);
      else altered.add(key);
    }
    for (const key of altered) this.drop(key, 'damaged');
    if (altered.size > 0) {
      this.warn({
        code: 'cache-damaged',
        message: `${altered.size} of the cache's records ${altered.size > 1 ? 'are' : 'is'} damaged, so some tasks may run again`,
        position: { file: path.join(this.directory, 'records.sqlite') },
        remedy: 'If this recurs, check the disk.',
      });
    }
    return found;
  }

  async list(): Promise<Listing> {
    const listing: Listing = { records: [], altered: [], traces: new Map() };
    for (const [name, row] of await this.rows.entries()) {
      if (name.startsWith(TRACE)) {
        listing.traces.set(name.slice(TRACE.length) as Hash, { fate: 'evicted', at: 0, ...row });
        continue;
      }
      const record = intact(name as Hash, row);
      if (record) listing.records.push(record);
      else listing.altered.push(name as Hash);
    }
    return listing;
  }

  /** The entry's objects must all be in the local cache, and the caller must hold the gate. */
  keep(record: OutputRecord): void {
    this.rows.set(record.key, { ...record, fromTeam: undefined, check: checkOf(record) });
    this.forgetTrace(record.key);
  }

  drop(key: Hash, fate: Fate): void {
    this.rows.delete(key);
    this.leaveTrace(key, fate);
  }

  leaveTrace(key: Hash, fate: Fate): void {
    this.rows.set(TRACE + key, { fate, at: Date.now() });
  }

  forgetTrace(key: Hash): void {
    this.rows.delete(TRACE + key);
  }

  async fates(keys: readonly Hash[]): Promise<Map<Hash, Fate>> {
    const traces = (await this.rows.getMany(keys.map((key) => TRACE + key))) as (
      Trace | undefined
    )[];
    return new Map(
      keys.flatMap((key, index) => {
        const fate = traces[index]?.fate;
        return fate === 'evicted' || fate === 'damaged' ? [[key, fate] as const] : [];
      }),
    );
  }

  flush(): Promise<void> {
    return this.rows.flush();
  }

  close(): Promise<void> {
    return this.gate.close(() => this.rows.close());
  }
}
