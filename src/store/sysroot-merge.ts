import { fail } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';
import { entryOf, sameContent, type Entry } from './sysroot-entry.js';
import { rawPath, refuseSpecialFile, shown, statusOf, walk, type RawPath } from './walk.js';

export interface SysrootPart {
  readonly name: string;
  /** Changes whenever the content may have. */
  readonly key: string;
  readonly directory: string;
}

export interface Source extends Entry {
  readonly part: SysrootPart;
}

/** What one folder of a sysroot must hold. */
export interface Layout {
  /** The same for the same folder of the same parts. */
  readonly id: string;
  /** By name. Folders are here too. */
  readonly sources: Map<RawPath, Source>;
  readonly folders: Map<RawPath, Layout>;
}

const emptyLayout = (origin: string): Layout => ({
  id: sha256(origin),
  sources: new Map(),
  folders: new Map(),
});

async function readPart(part: SysrootPart, version: string): Promise<Layout> {
  const top = emptyLayout(version);
  const layouts = new Map<RawPath, Layout>([['', top]]);
  await walk(rawPath(part.directory), (found): undefined => {
    const source = Object.assign(entryOf(found), { part });
    if (source.kind === 'special') refuseSpecialFile(found);
    const slash = found.relative.lastIndexOf('/');
    const name = found.relative.slice(slash + 1);
    const parent = layouts.get(found.relative.slice(0, slash));
    parent?.sources.set(name, source);
    if (source.kind !== 'folder') return;
    const layout = emptyLayout(version + found.relative);
    layouts.set(found.relative, layout);
    parent?.folders.set(name, layout);
  });
  return top;
}

function refuseConflict(relative: RawPath, first: SysrootPart, second: SysrootPart): never {
  fail(
    'sysroot-conflict',
    `${first.name} and ${second.name} install different files as ${shown(relative)}`,
    {
      details: [first, second].map((part) => part.directory + shown(relative)),
      remedy:
        'Remove or rename it in the do_install of one of them, or depend on only one of them.',
    },
  );
}

/** A folder that only one part has is taken as it is, however much it holds. */
async function merge(layouts: readonly Layout[], relative: RawPath): Promise<Layout> {
  if (layouts.length === 1) return layouts[0] as Layout;
  const merged = emptyLayout(layouts.map(({ id }) => id).join());
  const folders = new Map<RawPath, Layout[]>();
  for (const layout of layouts) {
    for (const [name, source] of layout.sources) {
      const first = merged.sources.get(name);
      if (!first) merged.sources.set(name, source);
      else if (!(await sameContent(first, source)))
        refuseConflict(`${relative}/${name}`, first.part, source.part);
    }
    for (const [name, folder] of layout.folders)
      (folders.get(name) ?? folders.set(name, []).get(name))?.push(folder);
  }
  for (const [name, same] of folders)
    merged.folders.set(name, await merge(same, `${relative}/${name}`));
  return merged;
}

/** Merges parts. It reads each part once, however many sysroots it goes into. */
export class Merger {
  readonly #parts = new Map<string, Promise<Layout>>();

  /**
   * Finds conflicts before anything is written. A symlink conflicts with a directory, so none is
   * ever written through.
   */
  async layOut(parts: readonly SysrootPart[]): Promise<Layout> {
    const layouts = [];
    for (const part of parts) layouts.push(await this.#read(part));
    return merge(layouts, '');
  }

  #read(part: SysrootPart): Promise<Layout> {
    // Running or restoring a task empties its folder, so its files are new even if its key is not.
    const status = statusOf(rawPath(part.directory));
    const { name, key, directory } = part;
    const version = JSON.stringify([name, key, directory, status?.ino, status?.ctimeMs]);
    const layout = this.#parts.get(version) ?? readPart(part, version);
    this.#parts.set(version, layout);
    return layout;
  }
}
