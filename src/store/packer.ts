import fs from 'node:fs';
import { fail } from '../common/diagnostic.js';
import type { Hash } from '../common/hash.js';
import { closing, openToRead, readAt } from './file-io.js';
import { inLanes } from './lanes.js';
import { CHUNK_BYTES, FORMAT_VERSION, LANES, encode, type Entry } from './manifest.js';
import { Scratch, type Objects } from './objects.js';
import {
  HardLinks,
  linkTarget,
  permissions,
  rawPath,
  refuseSpecialFile,
  shown,
  walk,
  type Found,
  type RawPath,
} from './walk.js';

/**
 * Smaller files are packed together. Separate objects would cost more time and disk than
 * deduplication could save.
 */
const SMALL_FILE_BYTES = 1 << 15;
const MOST_PAGE_ENTRIES = 2048;
const USUAL_PAGE_ENTRIES = 512;

export interface Packed {
  readonly digest: Hash;
  /** The bytes in its files, with hard links counted once. */
  readonly size: number;
}

/**
 * Pages end at certain names rather than at a count, so that adding a file changes only its own
 * page.
 */
function endsPage(path: RawPath): boolean {
  let hash = 0x811c9dc5;
  for (let index = 0; index < path.length; index++)
    hash = Math.imul(hash ^ path.charCodeAt(index), 0x01000193);
  // FNV-1a alone leaves names that differ only at the end too close together.
  return (Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 16) % USUAL_PAGE_ENTRIES === 0;
}

function isZeros(data: Buffer): boolean {
  return data[0] === 0 && data.subarray(1).equals(data.subarray(0, -1));
}

function refuseChangedFile({ file }: Found): never {
  fail('output-changed', `${shown(file)} changed while it was being saved`, {
    remedy: 'Have the task wait for every process that it starts.',
  });
}

/** Turns directories into objects. It holds one page and a few chunks in memory at a time. */
class Packer {
  readonly pages: Hash[] = [];
  size = 0;
  private readonly links = new HardLinks();
  private readonly lanes = Array.from({ length: LANES }, () => ({
    chunk: new Scratch(),
    stored: new Scratch(),
  }));
  private readonly stored = new Scratch();
  private entries: Entry[] = [];
  private pack = Buffer.alloc(0);
  private packed = 0;
  /**
   * Finds duplicate content in the pack. The first file of each size is indexed by its size, and
   * later ones by their bytes.
   */
  private readonly offsets = new Map<number | string, number>();

  constructor(private readonly objects: Pick<Objects, 'put'>) {}

  /**
   * Most entries need no waiting, and a promise for each of them would be a large part of the cost.
   */
  add(found: Found, path: RawPath): Promise<void> | undefined {
    const { status } = found;
    if (status.isDirectory()) return this.push(['directory', path, permissions(status)]);
    if (status.isSymbolicLink()) return this.push(['symlink', path, linkTarget(found.file)]);
    if (!status.isFile()) refuseSpecialFile(found);
    const earlier = this.links.earlierName(found, path);
    if (earlier !== undefined) return this.push(['hardlink', path, earlier]);
    this.size += status.size;
    const mode = permissions(status);
    if (status.size < SMALL_FILE_BYTES)
      return this.push(['packed', path, mode, status.size, this.addToPack(found)]);
    return this.addChunks(found).then((chunks) =>
      this.push(['chunked', path, mode, status.size, chunks]),
    );
  }

  async endPage(): Promise<void> {
    if (!this.entries.length) return;
    const pack = this.packed
      ? await this.objects.put(this.pack.subarray(0, this.packed), this.stored)
      : null;
    this.pages.push(await this.objects.put(encode({ pack, entries: this.entries }), this.stored));
    this.entries = [];
    this.packed = 0;
    this.offsets.clear();
  }

  private push(entry: Entry): Promise<void> | undefined {
    const full =
      this.entries.push(entry) >= MOST_PAGE_ENTRIES || this.packed > CHUNK_BYTES - SMALL_FILE_BYTES;
    return full || endsPage(entry[1]) ? this.endPage() : undefined;
  }

  private addToPack(found: Found): number {
    const { size } = found.status;
    if (size === 0) return 0;
    const start = this.packed;
    const end = start + size;
    if (end > this.pack.length)
      this.pack = Buffer.concat([this.pack], Math.min(end * 2, CHUNK_BYTES));
    const fd = openToRead(found.file, found.status);
    try {
      for (let at = start; at < end;)
        at += fs.readSync(fd, this.pack, at, end - at, null) || refuseChangedFile(found);
    } finally {
      fs.closeSync(fd);
    }
    const first = this.offsets.get(size);
    if (first !== undefined && this.pack.compare(this.pack, first, first + size, start, end) === 0)
      return first;
    const key = first === undefined ? size : this.pack.toString('latin1', start, end);
    const earlier = this.offsets.get(key);
    if (earlier !== undefined) return earlier;
    this.offsets.set(key, start);
    this.packed = end;
    return start;
  }

  private async addChunks(found: Found): Promise<(Hash | null)[]> {
    const { size } = found.status;
    const chunks = new Array<Hash | null>(Math.ceil(size / CHUNK_BYTES)).fill(null);
    await closing(openToRead(found.file, found.status), (fd) =>
      inLanes(this.lanes, chunks.length, async (index, lane) => {
        const position = index * CHUNK_BYTES;
        const chunk = lane.chunk.take(Math.min(CHUNK_BYTES, size - position));
        if ((await readAt(fd, chunk, position)).length < chunk.length) refuseChangedFile(found);
        if (!isZeros(chunk)) chunks[index] = await this.objects.put(chunk, lane.stored);
      }),
    );
    return chunks;
  }
}

export async function packDirectories(
  objects: Pick<Objects, 'put'>,
  directories: readonly string[],
): Promise<Packed> {
  const packer = new Packer(objects);
  for (const [index, directory] of directories.entries()) {
    await walk(rawPath(directory), (found) => packer.add(found, `${index}${found.relative}`));
  }
  await packer.endPage();
  const digest = await objects.put(
    encode({ version: FORMAT_VERSION, directories: directories.length, pages: packer.pages }),
  );
  return { digest, size: packer.size };
}
