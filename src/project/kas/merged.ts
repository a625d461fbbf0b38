import type { Position } from '../../common/diagnostic.js';
import { valueAt, type Document } from '../documents.js';
import type { Keys } from '../document-text.js';
import type { KasContent } from './format.js';

export interface KasFile extends Document<KasContent> {
  /** Whether it comes from a repository that Bakebox checks out. */
  readonly fetched: boolean;
  /** Whether it was read as another file's lock file. */
  readonly isLock: boolean;
}

const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Mappings are merged key by key. Anything else, a list or null too, replaces what was there. */
function merge(earlier: unknown, later: unknown): unknown {
  if (!isMapping(earlier) || !isMapping(later)) return later;
  const changes = Object.entries(later).map(([key, value]) => [
    key,
    merge(valueAt(earlier, [key]), value),
  ]);
  return Object.fromEntries([...Object.entries(earlier), ...changes]);
}

/** kas files as one, which remembers where each value came from. */
export class Merged {
  readonly content: KasContent;
  /** The highest of the files' formats. */
  readonly version: number;

  /** Later files outrank earlier ones. */
  constructor(readonly files: readonly KasFile[]) {
    this.content = files.map(({ content }) => content).reduce(merge, {}) as KasContent;
    this.version = Math.max(1, ...files.map(({ content }) => Number(content.header.version)));
  }

  /** The file whose value counts. */
  originOf(keys: Keys): KasFile | undefined {
    return this.files.findLast(({ content }) => valueAt(content, keys) !== undefined);
  }

  /** The position of the first of these keys that is set, or else of the first one's parent. */
  positionOf(...candidates: [Keys, ...Keys[]]): Position {
    const keys = candidates.find((each) => this.originOf(each));
    return keys
      ? (this.originOf(keys) as KasFile).positionOf(keys)
      : this.positionOf(candidates[0].slice(0, -1));
  }
}
