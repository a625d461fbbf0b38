import fs from 'node:fs';
import { errorCode } from '../common/diagnostic.js';
import type { Hash } from '../common/hash.js';
import { closing, linkOrCopy, writeAt } from './file-io.js';
import { inLanes } from './lanes.js';
import {
  CHUNK_BYTES,
  LANES,
  decodeManifest,
  decodePage,
  type Entry,
  type Page,
} from './manifest.js';
import { Damage, Scratch, type Objects } from './objects.js';
import { setDirectoryModes } from './trees.js';
import { Pacer, native, permissions, rawPath, shown, statusOf, type RawPath } from './walk.js';

type EntryOf<Kind> = Extract<Entry, readonly [Kind, ...unknown[]]>;

/**
 * Writes entries into empty directories. Nothing can land outside them: each name is created
 * exclusively, in a directory that this unpacker itself made.
 */
class Unpacker {
  readonly modes: [RawPath, number][] = [];
  private readonly directories: Map<RawPath, RawPath>;
  private readonly lanes = Array.from({ length: LANES }, () => new Scratch());
  private readonly packScratch = new Scratch();
  private readonly pacer = new Pacer();
  /** Modes that the umask was seen to leave alone, so that files need no chmod. */
  private readonly unmaskedModes = new Set<number>();

  constructor(
    private readonly objects: Objects,
    roots: readonly string[],
  ) {
    this.directories = new Map(roots.map((root, index) => [`${index}`, rawPath(root)]));
  }

  async writePage(page: Page): Promise<void> {
    const pack =
      page.pack === null ? Buffer.alloc(0) : await this.objects.get(page.pack, this.packScratch);
    for (const entry of page.entries) {
      const file = this.locate(entry[1]);
      try {
        switch (entry[0]) {
          case 'packed':
            this.writePacked(file, entry, pack);
            break;
          case 'chunked':
            await this.writeChunked(file, entry);
            break;
          case 'symlink':
            fs.symlinkSync(native(entry[2]), native(file));
            break;
          case 'hardlink':
            await this.writeHardLink(file, entry);
            break;
          case 'directory':
            this.writeDirectory(file, entry);
            break;
        }
      } catch (error) {
        throw errorCode(error) === 'EEXIST' ? new Damage(`it lists ${shown(file)} twice`) : error;
      }
      if (this.pacer.due) await this.pacer.rest();
    }
  }

  private locate(path: RawPath): RawPath {
    const slash = path.lastIndexOf('/');
    const parent = slash > 0 && this.directories.get(path.slice(0, slash));
    const name = path.slice(slash + 1);
    if (!parent || name === '' || name === '.' || name === '..')
      throw new Damage(`${shown(path)} is outside its directories`);
    return `${parent}/${name}`;
  }

  private writeDirectory(directory: RawPath, [, path, mode]: EntryOf<'directory'>): void {
    fs.mkdirSync(native(directory), 0o700);
    this.directories.set(path, directory);
    this.modes.push([directory, mode]);
  }

  private async writeHardLink(file: RawPath, [, , earlier]: EntryOf<'hardlink'>): Promise<void> {
    const original = this.locate(earlier);
    if (!statusOf(original)?.isFile()) throw new Damage(`${shown(file)} is a hard link to no file`);
    await linkOrCopy(original, file);
  }

  private writePacked(
    file: RawPath,
    [, , mode, size, offset]: EntryOf<'packed'>,
    pack: Buffer,
  ): void {
    if (offset + size > pack.length) throw new Damage(`${shown(file)} has the wrong size`);
    const fd = fs.openSync(native(file), 'wx', mode & 0o777);
    try {
      for (let done = 0; done < size;) done += fs.writeSync(fd, pack, offset + done, size - done);
      if (this.unmaskedModes.has(mode)) return;
      if (permissions(fs.fstatSync(fd)) === mode) this.unmaskedModes.add(mode);
      else fs.fchmodSync(fd, mode); // Last, because a write clears the set-id bits.
    } finally {
      fs.closeSync(fd);
    }
  }

  private writeChunked(file: RawPath, [, , mode, size, chunks]: EntryOf<'chunked'>): Promise<void> {
    return closing(fs.openSync(native(file), 'wx', 0o600), async (fd) => {
      if (chunks.at(-1) === null) fs.ftruncateSync(fd, size);
      await inLanes(this.lanes, chunks.length, async (index, scratch) => {
        if (chunks[index] === null) return;
        const position = index * CHUNK_BYTES;
        const chunk = await this.objects.get(chunks[index], scratch);
        if (chunk.length !== Math.min(CHUNK_BYTES, size - position))
          throw new Damage(`${shown(file)} has the wrong size`);
        await writeAt(fd, chunk, position);
      });
      fs.fchmodSync(fd, mode);
    });
  }
}

/** Fills empty directories. Throws Damage before it uses any byte that is not the one saved. */
export async function unpackDirectories(
  objects: Objects,
  digest: Hash,
  directories: readonly string[],
): Promise<void> {
  const manifest = decodeManifest(await objects.get(digest));
  if (manifest.directories !== directories.length) {
    throw new Damage(
      `it holds ${manifest.directories} directories, and the task declares ${directories.length}`,
    );
  }
  const unpacker = new Unpacker(objects, directories);
  for (const page of manifest.pages) await unpacker.writePage(decodePage(await objects.get(page)));
  await setDirectoryModes(unpacker.modes);
}
