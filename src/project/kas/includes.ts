import path from 'node:path';
import { realLocation } from '../../common/paths.js';
import { fail, type Position } from '../../common/diagnostic.js';
import { LIMITS } from '../../common/limits.js';
import { refuseSpecialFile } from '../../common/regular-file.js';
import { statusOf } from '../../inputs/file-version.js';
import { readDocument } from '../documents.js';
import { inside } from '../git/source.js';
import { stateOf } from '../git/state.js';
import type { KasChoice } from './choice.js';
import { KAS_FORMAT, lockFileFor, type KasContent } from './format.js';
import { Merged, type KasFile } from './merged.js';

/** A repository that holds kas files. */
export interface Home {
  readonly directory: string;
  readonly fetched: boolean;
}

export interface Expansion {
  readonly merged: Merged;
  /** The repositories that includes name but that are not available yet, each with its include. */
  readonly missing: ReadonlyMap<string, Position>;
  /** What was read, or would have been if it were there. */
  readonly sought: readonly string[];
  /** The project's own repository. */
  readonly root: string;
}

/**
 * Reads the chosen files and what they include, depth first, as far as the repositories in `homes`
 * allow.
 */
export function expandIncludes(
  choice: KasChoice,
  homes: ReadonlyMap<string, Home>,
): Promise<Expansion> {
  return new Expander(choice, homes).run();
}

class Expander {
  readonly #files: KasFile[] = [];
  readonly #missing = new Map<string, Position>();
  readonly #sought = new Set<string>();

  constructor(
    private readonly choice: KasChoice,
    private readonly homes: ReadonlyMap<string, Home>,
  ) {}

  async run(): Promise<Expansion> {
    const { files, root: repository } = this.choice;
    // `kas menu` writes its file outside the repository, and says in it where that is.
    const { content } = await this.#read(
      files[0],
      { directory: repository, fetched: false },
      false,
    );
    const root = path.resolve(repository, content._source_dir ?? '');
    for (const file of files) await this.#add(file, { directory: root, fetched: false }, []);
    return {
      merged: new Merged(this.#files),
      missing: this.#missing,
      sought: [...this.#sought],
      root,
    };
  }

  async #read(file: string, { directory, fetched }: Home, isLock: boolean): Promise<KasFile> {
    // Includes are read before patches are applied, on the first run and so on every other.
    const unpatched = fetched
      ? stateOf(directory)?.unpatched[path.relative(directory, file)]
      : undefined;
    const keptIn = this.choice.cachesDocuments ? this.choice.buildDirectory : undefined;
    return {
      ...(await readDocument<KasContent>(file, KAS_FORMAT, keptIn, unpatched)),
      fetched,
      isLock,
    };
  }

  async #add(file: string, home: Home, chain: readonly string[], isLock = false): Promise<void> {
    const document = await this.#read(file, home, isLock);
    const within = [...chain, realLocation(file)];
    const lock = lockFileFor(file);
    this.#sought.add(file).add(lock);
    if (statusOf(lock)?.isFile()) await this.#add(lock, home, within, true);
    for (const [index, include] of (document.content.header.includes ?? []).entries()) {
      const position = document.positionOf(['header', 'includes', index]);
      if (typeof include === 'string') {
        await this.#include(this.#nearby(include, home, position), home, within, position);
        continue;
      }
      const other = this.homes.get(include.repo);
      if (other)
        await this.#include(
          inside(other.directory, include.file, position),
          other,
          within,
          position,
        );
      else if (!this.#missing.has(include.repo)) this.#missing.set(include.repo, position);
    }
    this.#files.push(document);
  }

  /** A path starts at the top of the repository. Older files start it at their own folder. */
  #nearby(written: string, { directory }: Home, position: Position): string {
    const [fromTop, beside] = [
      path.resolve(directory, written),
      path.resolve(path.dirname(position.file), written),
    ];
    this.#sought.add(fromTop);
    return inside(
      directory,
      written,
      position,
      !statusOf(fromTop) && statusOf(beside) ? path.dirname(position.file) : directory,
    );
  }

  async #include(
    file: string,
    home: Home,
    chain: readonly string[],
    position: Position,
  ): Promise<void> {
    if (!statusOf(file)?.isFile()) {
      refuseSpecialFile(file, statusOf(file));
      fail('file-missing', `cannot include ${file}: there is no such file`, {
        position,
        remedy: `Give its path from ${home.directory}.`,
      });
    }
    if (chain.includes(realLocation(file))) {
      fail('include-loop', `${file} includes itself`, {
        position,
        details: chain,
        remedy: 'Remove one of these includes.',
      });
    }
    if (chain.length > LIMITS.includeDepth || this.#files.length > LIMITS.filesRead)
      fail('include-limit', 'there are too many includes', {
        position,
        remedy: 'Include each file once.',
      });
    await this.#add(file, home, chain);
  }
}
