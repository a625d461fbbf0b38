import fs from 'node:fs';
import path from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import { errorCode } from '../../common/diagnostic.js';
import { sha256 } from '../../common/hash.js';
import { writeFileAtomically } from '../../common/paths.js';
import type { ConfigurationRequest } from '../configuration.js';

export const JOURNAL_FORMAT = 1;

/** Holds a folder for each project. It is in the cache, so that it outlives build directories. */
export function journalsDirectory(cacheDirectory: string): string {
  return path.join(cacheDirectory, 'journal', `v${JOURNAL_FORMAT}`);
}

export function journalDirectory({
  cacheDirectory,
  project,
}: Pick<ConfigurationRequest, 'cacheDirectory' | 'project'>): string {
  return path.join(journalsDirectory(cacheDirectory), digestOf(project.buildDirectory));
}

/**
 * Stores JSON texts by digest, each in a compressed file. Any thread may add one. If one is lost,
 * explanations are only less detailed.
 */
export class Blobs {
  readonly directory: string;
  readonly #stored = new Set<string>();

  constructor(journal: string) {
    this.directory = path.join(journal, 'blobs');
  }

  /** Undefined if it cannot be written. */
  put(json: string): string | undefined {
    const digest = digestOf(json);
    if (this.#stored.has(digest)) return digest;
    const file = path.join(this.directory, digest);
    try {
      // Updating its time keeps explain/sweep.ts from deleting it.
      if (this.has(digest)) fs.utimesSync(file, new Date(), new Date());
      else writeFileAtomically(file, deflateSync(json, { level: 3 }));
    } catch (error) {
      if (!errorCode(error)) throw error;
      return undefined;
    }
    this.#stored.add(digest);
    return digest;
  }

  has(digest: string): boolean {
    return fs.existsSync(path.join(this.directory, digest));
  }

  /** A damaged one is dropped, so that it is written again. */
  get(digest: string): unknown {
    try {
      const json = inflateSync(fs.readFileSync(path.join(this.directory, digest))).toString();
      if (digestOf(json) === digest) return JSON.parse(json);
    } catch {
      // Absent, or not what was written.
    }
    this.drop(digest);
    return undefined;
  }

  drop(digest: string): void {
    this.#stored.delete(digest);
    try {
      fs.unlinkSync(path.join(this.directory, path.basename(digest)));
    } catch {
      // It has gone already, or the cache is read-only.
    }
  }
}

export function digestOf(text: string): string {
  return sha256(text).slice(0, 32);
}
