import path from 'node:path';
import { errorCode, fail, type Diagnostic } from '../common/diagnostic.js';
import type { Hash } from '../common/hash.js';
import { isWithin } from '../common/paths.js';
import { FORMAT_VERSION } from './manifest.js';
import { Damage, Objects, isHash } from './objects.js';
import { packDirectories } from './packer.js';
import { Records } from './records.js';
import { emptyDirectory } from './trees.js';
import { unpackDirectories } from './unpacker.js';

export interface OutputLabel {
  readonly recipe: string;
  readonly task: string;
  /** What running the task took, and so what restoring it saves. */
  readonly durationMs?: number;
}

export interface OutputRecord extends OutputLabel {
  readonly key: Hash;
  /** Depends on names, types, modes, links and content alone, so equal outputs have equal digests. */
  readonly digest: Hash;
  /** The bytes in its files. */
  readonly size: number;
  /** When it was last saved or restored, in milliseconds since 1970. */
  readonly usedAt: number;
}

/** A directory inside another of the list is saved and restored as part of that one. */
function outermost(directories: readonly string[]): string[] {
  const unique = [...new Set(directories.map((directory) => path.resolve(directory)))];
  return unique.filter((inner) => !unique.some((outer) => outer !== inner && isWithin(outer, inner)));
}

/** The declared outputs of tasks, by cache key. Any number of builds may share one. */
export class OutputStore {
  private constructor(
    private readonly directory: string,
    private readonly records: Records<OutputRecord>,
    private readonly objects: Objects,
  ) {}

  static async open(cacheDir: string, warn: (diagnostic: Diagnostic) => void): Promise<OutputStore> {
    const directory = path.resolve(cacheDir, 'outputs', `v${FORMAT_VERSION}`);
    const records = await Records.open<OutputRecord>(path.join(directory, 'records.sqlite'), { version: FORMAT_VERSION, warn });
    const objects = new Objects(path.join(directory, 'objects'));
    objects.sweep();
    return new OutputStore(directory, records, objects);
  }

  /** A missing directory counts as empty. The record comes last, so nobody finds a partial entry. */
  async save(key: Hash, directories: readonly string[], { recipe, task, durationMs }: OutputLabel): Promise<OutputRecord> {
    const packed = await packDirectories(this.objects, outermost(directories)).catch((error: unknown) => {
      if (!['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '')) throw error;
      fail('disk-full', `cannot save the output of ${recipe}:${task}: the disk that holds ${this.directory} is full`, {
        remedy: 'Free some disk space, or point BAKEBOX_CACHE_DIR at a larger disk.',
      });
    });
    const record = { key, recipe, task, durationMs, ...packed, usedAt: Date.now() };
    this.records.set(key, record);
    return record;
  }

  /** Makes the same output known under a further key. */
  alias(key: Hash, record: OutputRecord): void {
    this.records.set(key, { ...record, key });
  }

  async lookUp(keys: readonly Hash[]): Promise<Map<Hash, OutputRecord>> {
    const records = await this.records.getMany(keys);
    return new Map(records.flatMap((record, index) => (
      record && record.key === keys[index] && isHash(record.digest) ? [[record.key, record] as const] : []
    )));
  }

  /** Replaces the contents of the directories, which keep their inodes. After a failure they are empty. */
  async restore(record: OutputRecord, directories: readonly string[]): Promise<void> {
    const roots = outermost(directories);
    for (const root of roots) await emptyDirectory(root);
    try {
      await unpackDirectories(this.objects, record.digest, roots);
    } catch (error) {
      for (const root of roots) await emptyDirectory(root);
      if (!(error instanceof Damage)) throw error;
      this.records.delete(record.key);
      fail('cache-damaged', `the cached output of ${record.recipe}:${record.task} is damaged: ${error.message}`, {
        remedy: 'The entry was dropped, and running the task replaces it. If this recurs, check the disk.',
      });
    }
    this.records.set(record.key, { ...record, usedAt: Date.now() });
  }

  close(): Promise<void> {
    return this.records.close();
  }
}
