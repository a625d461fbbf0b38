import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { Turns } from '../common/turns.js';
import { linkOrCopy } from './file-io.js';
import { eachOf } from './lanes.js';
import { entryOf, sameContent, type Entry } from './sysroot-entry.js';
import type { Layout, Source } from './sysroot-merge.js';
import { makeWritable, removeUnguarded } from './trees.js';
import { Pacer, linkTarget, namesIn, native, type RawPath } from './walk.js';

/** Hashes of what is directly in a folder. */
interface Contents {
  /** Covers the names, and the inode or link target of each. */
  readonly links: string;
  /** Also covers the files' sizes, modes and times. */
  readonly statuses: string;
}

/** A folder of a sysroot, as it was when it was last brought up to date. */
export interface FolderRecord extends Contents {
  /** The id of the layout that it held. */
  readonly layout: string;
  /** See `stampOf`. */
  readonly stamp: string;
}

interface Edits {
  readonly remove: readonly RawPath[];
  readonly add: readonly (readonly [name: RawPath, source: Source])[];
}

/** How a folder gets its layout. */
interface Update extends Edits {
  /** The `links` of the folder before the edits. */
  readonly from: string;
  /** What it holds after them. Undefined until they have been tried. */
  readonly result: Contents | undefined;
}

/** Longer than a tick of any file system's clock. */
const BACKDATING_MS = 3000;
const COMPARED_AT_ONCE = 8;

/** Changes when a name in the folder is added, removed or given to another file. */
export const stampOf = ({ ino, mtimeMs, ctimeMs }: fs.Stats): string =>
  `${ino} ${mtimeMs} ${ctimeMs}`;

/** With its time in the past, a folder gets a new stamp even if it changes in this clock tick. */
function backdate(directory: RawPath): fs.Stats {
  const time = new Date(Date.now() - BACKDATING_MS);
  fs.utimesSync(native(directory), time, time);
  return fs.lstatSync(native(directory));
}

async function list(
  directory: RawPath,
  pacer: Pacer,
): Promise<{ entries: Map<RawPath, Entry>; contents: Contents }> {
  const entries = new Map<RawPath, Entry>();
  const [links, statuses] = [createHash('sha256'), createHash('sha256')];
  for (const name of (await namesIn(directory, fs.lstatSync(native(directory)))).sort()) {
    const file = `${directory}/${name}`;
    const status = fs.lstatSync(native(file));
    const entry = entryOf({ file, status });
    entries.set(name, entry);
    const link = `${name}\0${entry.kind}\0${identityOf(entry)}\0`;
    links.update(link);
    const { mode, size, mtimeMs, ctimeMs } = status;
    statuses.update(
      entry.kind === 'file' ? `${link}${mode} ${size} ${mtimeMs} ${ctimeMs}\0` : link,
    );
    if (pacer.due) await pacer.rest();
  }
  const contents = { links: links.digest('base64url'), statuses: statuses.digest('base64url') };
  return { entries, contents };
}

function identityOf({ file, kind, dev, ino }: Entry): string {
  if (kind !== 'file') return kind === 'link' ? linkTarget(file) : '';
  const exact = Number.isSafeInteger(ino) ? ino : fs.lstatSync(native(file), { bigint: true }).ino;
  return `${dev} ${exact}`;
}

/** A file that is already right is left alone. */
async function compare(entries: Map<RawPath, Entry>, layout: Layout, pacer: Pacer): Promise<Edits> {
  const right = new Set<RawPath>();
  await eachOf([...entries], COMPARED_AT_ONCE, async ([name, entry]) => {
    const source = layout.sources.get(name);
    const hasMode = entry.kind !== 'file' || entry.mode === source?.mode;
    if (source && hasMode && (await sameContent(source, entry))) right.add(name);
    if (pacer.due) await pacer.rest();
  });
  return {
    remove: [...entries.keys()].filter((name) => !right.has(name)),
    add: [...layout.sources].filter(([name]) => !right.has(name)),
  };
}

/** Returns false if a file had to be copied. Folders stay writable, as parts share them. */
async function apply({ remove, add }: Edits, directory: RawPath, pacer: Pacer): Promise<boolean> {
  let allLinked = true;
  for (const name of remove) await removeUnguarded(`${directory}/${name}`, pacer);
  for (const [name, { file, kind }] of add) {
    const target = `${directory}/${name}`;
    if (kind === 'folder') fs.mkdirSync(native(target), 0o755);
    else if (kind === 'link') fs.symlinkSync(native(linkTarget(file)), native(target));
    else if ((await linkOrCopy(file, target)) === 'copied') allLinked = false;
    if (pacer.due) await pacer.rest();
  }
  return allLinked;
}

/**
 * Brings the folders of sysroots up to date, during one build.
 *
 * Sysroots are made of hard links, so the same folder in many of them holds the very same files.
 * Those are examined in the first sysroot only. For the others it is enough that the folder's stamp
 * shows that it still has those files: it then needs the same edits.
 */
export class FolderUpdater {
  /** By the folder's `links` and the id of the layout that it must get. */
  readonly #known = new Map<string, Update>();
  /** Tasks that start together must not all be the first. */
  readonly #turns = new Turns();
  readonly #pacer = new Pacer();

  /** It does not enter the folders inside. */
  update(
    directory: RawPath,
    layout: Layout,
    last: FolderRecord | undefined,
  ): Promise<FolderRecord> {
    return this.#turns.take(layout.id, async () => {
      const pacer = this.#pacer;
      const status = fs.lstatSync(native(directory));
      makeWritable(directory, status);
      const intact = last?.stamp === stampOf(status) ? last : undefined;
      const known = intact && this.#known.get(`${intact.links} ${layout.id}`);
      const update = known ?? (await this.#examine(directory, layout, last));
      const isEdited = update.remove.length + update.add.length > 0;
      const allLinked = await apply(update, directory, pacer);
      const result = (allLinked && update.result) || (await list(directory, pacer)).contents;
      if (allLinked) this.#known.set(`${update.from} ${layout.id}`, { ...update, result });
      const stamp = stampOf(intact && !isEdited ? status : backdate(directory));
      if (pacer.due) await pacer.rest();
      return { ...result, layout: layout.id, stamp };
    });
  }

  async #examine(directory: RawPath, layout: Layout, last?: FolderRecord): Promise<Update> {
    const { entries, contents } = await list(directory, this.#pacer);
    const from = contents.links;
    if (last?.layout === layout.id && last.statuses === contents.statuses)
      return { from, remove: [], add: [], result: contents };
    const known = this.#known.get(`${from} ${layout.id}`);
    if (known) return known;
    const { remove, add } = await compare(entries, layout, this.#pacer);
    return { from, remove, add, result: remove.length + add.length === 0 ? contents : undefined };
  }
}
