import fs from 'node:fs';
import { sha256 } from '../common/hash.js';
import { writeFileAtomically } from '../common/paths.js';
import { engineFingerprint } from '../inputs/engine-fingerprint.js';
import { confirm, type FileVersion } from '../inputs/file-version.js';
import type { Cacheable } from './protocol.js';

/**
 * A smaller form for storage. `share` gives the index of a part that many values have in common.
 */
export interface Packing<T> {
  pack(value: T, share: (part: unknown) => number): unknown;
  unpack(packed: unknown, shared: readonly unknown[]): T;
}

interface Stored {
  readonly version: string;
  readonly context: string;
  readonly files: readonly FileVersion[];
  readonly shared: readonly unknown[];
  readonly entries: readonly (readonly [key: string, files: readonly number[], value: unknown])[];
}

/**
 * Caches the results of parsing. An entry is valid while `context` is the same and no file that the
 * parse read or looked for has changed. Files are compared by content, so touching a file does not
 * invalidate an entry, and two edits within a second are both seen.
 */
export class ParseCache<T> {
  readonly #file: string | undefined;
  readonly #context: string;
  readonly #packing: Packing<T>;
  readonly #entries = new Map<string, Pick<Cacheable<T>, 'files' | 'value'>>();
  readonly #confirmed = new Map<FileVersion, FileVersion | undefined>();
  #changed = false;
  #digest: string | undefined;

  /** Without a `file`, the cache starts empty and is never saved. */
  constructor(
    file: string | undefined,
    context: string,
    packing: Packing<T> = { pack: (value) => value, unpack: (packed) => packed as T },
  ) {
    this.#file = file;
    this.#packing = packing;
    this.#context = context;
    if (!file) return;
    try {
      const content = fs.readFileSync(file);
      const body = content.subarray(content.indexOf('\n') + 1);
      const digest = sha256(body);
      if (content.toString('latin1', 0, content.indexOf('\n')) !== digest) return;
      const stored = JSON.parse(body.toString()) as Stored;
      if (stored.version !== engineFingerprint() || stored.context !== context) return;
      for (const [key, indexes, value] of stored.entries)
        this.#entries.set(key, {
          value: packing.unpack(value, stored.shared),
          files: indexes.map((index) => stored.files[index] as FileVersion),
        });
      this.#digest = digest;
    } catch {
      this.#entries.clear(); // Absent or damaged; either way everything is parsed again.
    }
  }

  /**
   * Reuses this cache for the server's next command. Undefined if the context differs, or the file
   * was deleted to force a parse.
   */
  reopen(context: string): this | undefined {
    if (context !== this.#context || !this.#file || !fs.existsSync(this.#file)) return undefined;
    for (const [key, { value, files }] of this.#entries)
      this.#entries.set(key, {
        value,
        files: files.map((file) => this.#confirmed.get(file) ?? file),
      });
    this.#confirmed.clear();
    return this;
  }

  /**
   * A digest of the values under these keys, in this order. Undefined unless all of them have been
   * saved.
   */
  digestOf(keys: readonly string[]): string | undefined {
    const saved = this.#digest && !this.#changed && keys.every((key) => this.#entries.has(key));
    return saved ? sha256(JSON.stringify([this.#digest, keys])) : undefined;
  }

  get(key: string): Pick<Cacheable<T>, 'files' | 'value'> | undefined {
    const entry = this.#entries.get(key);
    if (!entry || entry.files.every((file) => this.#confirm(file))) return entry;
    this.delete(key);
    return undefined;
  }

  set(key: string, result: Cacheable<T>): void {
    if (result.volatile) return this.delete(key);
    this.#entries.set(key, result);
    this.#changed = true;
  }

  delete(key: string): void {
    if (this.#entries.delete(key)) this.#changed = true;
  }

  /** Drops the entries of recipes that have gone. */
  keepOnly(keys: ReadonlySet<string>): void {
    for (const key of this.#entries.keys()) if (!keys.has(key)) this.delete(key);
  }

  save(): void {
    if (!this.#changed || !this.#file) return;
    const files: FileVersion[] = [];
    const byObject = new Map<FileVersion, number>();
    const byContent = new Map<string, number>();
    const indexOf = (recorded: FileVersion): number => {
      let index = byObject.get(recorded);
      if (index !== undefined) return index;
      const key = `${recorded.hash}${recorded.path}`;
      index = byContent.get(key) ?? files.push(this.#confirmed.get(recorded) ?? recorded) - 1;
      byContent.set(key, index);
      byObject.set(recorded, index);
      return index;
    };
    const shared: unknown[] = [];
    const rows = new Map<string, number>();
    const share = (part: unknown): number => {
      const text = JSON.stringify(part);
      return rows.get(text) ?? rows.set(text, shared.push(part) - 1).size - 1;
    };
    const entries = [...this.#entries].map(
      ([key, entry]) =>
        [key, entry.files.map(indexOf), this.#packing.pack(entry.value, share)] as const,
    );
    const body = JSON.stringify({
      version: engineFingerprint(),
      context: this.#context,
      files,
      shared,
      entries,
    } satisfies Stored);
    this.#digest = sha256(body);
    writeFileAtomically(this.#file, `${this.#digest}\n${body}`);
    this.#changed = false;
  }

  #confirm(recorded: FileVersion): boolean {
    if (!this.#confirmed.has(recorded)) {
      const current = confirm(recorded);
      this.#confirmed.set(recorded, current);
      // With the new timestamps stored, the file need not be read next time.
      if (current?.signature && current.signature !== recorded.signature) this.#changed = true;
    }
    return this.#confirmed.get(recorded) !== undefined;
  }
}
