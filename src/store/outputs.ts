import { fail, type Diagnostic } from '../common/diagnostic.js';
import type { Hash } from '../common/hash.js';
import { restoreDirectories, storeDirectories } from './directories.js';
import { LocalCache } from './local-cache.js';
import { decodeManifest, decodePage } from './manifest.js';
import { Damage } from './objects.js';
import {
  isTrusted,
  nameOf,
  type Fate,
  type OutputLabel,
  type OutputRecord,
} from './output-record.js';
import type { TeamSettings } from './team/settings.js';
import type { TeamCache } from './team/team-cache.js';
import type { RawPath } from './walk.js';

export type { Fate, OutputLabel, OutputRecord } from './output-record.js';

export interface StoreOptions {
  readonly team?: TeamSettings;
  /**
   * The trusted keys, for when `team` is not set. An entry that was downloaded earlier must be
   * signed by one of them.
   */
  readonly trustedKeys?: readonly string[];
  /** Ends transfers and waits. */
  readonly signal?: AbortSignal;
  /** Called with a message when closing takes a while. */
  readonly note?: (diagnostic: Diagnostic) => void;
}

/**
 * The declared outputs of tasks, by cache key, on this machine and in the team cache. Any number of
 * builds may share one.
 */
export class OutputStore {
  /** Aliases that are being written. */
  #aliasing: Promise<void> = Promise.resolve();
  /** Outputs that failed to restore. Their other keys would only fail again. */
  readonly #damaged = new Set<Hash>();

  private constructor(
    private readonly local: LocalCache,
    private readonly team: TeamCache | undefined,
    private readonly trustedKeys: readonly string[],
  ) {}

  static async open(
    cacheDir: string,
    warn: (diagnostic: Diagnostic) => void,
    options: StoreOptions = {},
  ): Promise<OutputStore> {
    const { team: settings, signal, note } = options;
    const loaded = settings && (await import('./team/team-cache.js'));
    const local = await LocalCache.open(cacheDir, warn, signal);
    const team = loaded && new loaded.TeamCache(settings, local, { warn, note, signal });
    return new OutputStore(local, team, settings?.trustedKeys ?? options.trustedKeys ?? []);
  }

  /** Why the team cache is no longer asked, once it has been given up on. */
  get teamFailure(): Diagnostic | undefined {
    return this.team?.failure;
  }

  /**
   * A missing directory counts as empty. The record comes last, so nobody finds a partial entry.
   */
  save(
    key: Hash,
    directories: readonly string[],
    { recipe, task, durationMs, earlierMs }: OutputLabel,
  ): Promise<OutputRecord> {
    return this.local.gate.shared(async () => {
      const packed = await storeDirectories(
        this.local,
        directories,
        `the output of ${recipe}:${task}`,
      );
      const record = {
        key,
        recipe,
        task,
        ...(durationMs === undefined ? {} : { durationMs }),
        ...(earlierMs && { earlierMs }),
        ...packed,
        usedAt: Date.now(),
      };
      this.local.keep(record);
      // The caller writes the task's stamp next. If the record were lost to a kill after that, the
      // task would not run again to store its output.
      await this.local.flush();
      this.#damaged.delete(record.digest);
      this.team?.upload(record);
      return record;
    });
  }

  /** Makes the same output known under a further key, here and in a writable team cache. */
  alias(key: Hash, record: OutputRecord): void {
    if (key === record.key) return;
    const write = async (): Promise<void> => {
      // It may have been pruned since the caller got it, or never downloaded.
      const kept = (await this.local.find([record.key])).get(record.key);
      if (kept?.digest === record.digest) {
        this.local.keep({ ...kept, twin: key });
        this.local.keep({ ...kept, key, twin: kept.key });
        this.team?.upload({ ...kept, key });
      } else if (record.fromTeam) this.team?.upload({ ...record, key });
    };
    // Losing an alias only costs work, and closing reports a database that cannot be written.
    this.#aliasing = this.#aliasing
      .then(() => this.local.gate.shared(write))
      .catch(() => undefined);
  }

  /**
   * Asks the team cache, in one batch, for what is not here. With `teamOnly`, what is here does not
   * count.
   */
  async lookUp(keys: readonly Hash[], { teamOnly = false } = {}): Promise<Map<Hash, OutputRecord>> {
    const found = teamOnly ? new Map<Hash, OutputRecord>() : await this.#findLocally(keys);
    for (const record of (await this.team?.lookUp(keys.filter((key) => !found.has(key)))) ?? [])
      found.set(record.key, record);
    return found;
  }

  /** The paths in one directory of an output, each with a leading slash. None if it is not here. */
  async pathsIn(digest: string, position: number): Promise<RawPath[]> {
    const { objects } = this.local;
    const paths = [];
    try {
      for (const page of decodeManifest(await objects.get(digest)).pages)
        for (const [, file] of decodePage(await objects.get(page)).entries) paths.push(file);
    } catch (error) {
      if (error instanceof Damage) return [];
      throw error;
    }
    const root = `${position}`;
    return paths
      .filter((file) => file.startsWith(`${root}/`))
      .map((file) => file.slice(root.length));
  }

  /** For each key whose entry was removed, says whether it was pruned or found damaged. */
  fates(keys: readonly Hash[]): Promise<Map<Hash, Fate>> {
    return this.local.fates(keys);
  }

  /**
   * Replaces the contents of the directories, which keep their inodes. After a failure they are
   * empty. The failure `team-cache-unavailable` has been reported already.
   */
  async restore(record: OutputRecord, directories: readonly string[]): Promise<void> {
    await this.local.gate.shared(async () => {
      const download = record.fromTeam && (() => this.team?.download(record.digest));
      await restoreDirectories(this.local, record.digest, directories, download).catch(
        (error: unknown) =>
          error instanceof Damage ? this.#reject(record, error) : Promise.reject(error),
      );
      this.local.keep({ ...record, usedAt: Date.now() });
    });
    if (!record.fromTeam) this.team?.offer([record]);
  }

  /**
   * Starts to upload the entries that a writable team cache lacks. It does not wait for the
   * uploads.
   */
  async publish(keys: readonly Hash[]): Promise<void> {
    if (!this.team?.writable) return;
    const records = [...(await this.#findLocally(keys)).values()];
    const twins = await this.#findLocally(records.flatMap(({ twin }) => twin ?? []));
    this.team.offer([...records, ...twins.values()]);
  }

  /**
   * Waits, within the bounds, for the uploads so far. Gives the keys that did not reach the team
   * cache.
   */
  async uploaded(): Promise<Hash[]> {
    await this.#aliasing;
    return (await this.team?.uploaded()) ?? [];
  }

  async close(): Promise<void> {
    await this.#aliasing;
    try {
      await this.team?.close();
    } finally {
      await this.local.close();
    }
  }

  async #findLocally(keys: readonly Hash[]): Promise<Map<Hash, OutputRecord>> {
    await this.#aliasing;
    const found = await this.local.find(keys);
    for (const [key, record] of found) {
      if (this.#damaged.has(record.digest) || !isTrusted(record, this.trustedKeys))
        found.delete(key);
    }
    return found;
  }

  /** Another build may have saved a different output under its key since, and that one is sound. */
  async #wasPruned({ key, digest }: OutputRecord): Promise<boolean> {
    const current = (await this.local.find([key])).get(key);
    if (current)
      return current.digest !== digest && !(await this.local.objects.getIfIntact(digest));
    return (await this.local.fates([key])).get(key) === 'evicted';
  }

  async #reject(record: OutputRecord, damage: Damage): Promise<never> {
    const { key, digest } = record;
    if (record.fromTeam) {
      this.team?.distrust(digest);
      this.local.leaveTrace(key, 'damaged');
      fail(
        'cache-damaged',
        `the team cache's copy of ${nameOf(record)} is damaged: ${damage.message}`,
        {
          remedy: 'A build that may write to the team cache replaces it when it runs the task.',
        },
      );
    }
    if (await this.#wasPruned(record)) {
      fail(
        'cache-evicted',
        `the cached output of ${nameOf(record)} was pruned after the build began`,
      );
    }
    this.#damaged.add(digest);
    this.local.drop(key, 'damaged');
    return fail(
      'cache-damaged',
      `the cached output of ${nameOf(record)} is damaged: ${damage.message}`,
      {
        remedy:
          'The entry was dropped, and running the task replaces it. If this recurs, check the disk.',
      },
    );
  }
}
