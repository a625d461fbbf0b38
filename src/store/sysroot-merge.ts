import fs from 'node:fs';
import { fail } from '../common/diagnostic.js';
import { closing, linkOrCopy, openToRead, readAt } from './file-io.js';
import { makeWritable, removeUnguarded } from './trees.js';
import {
  Pacer,
  linkTarget,
  namesIn,
  native,
  permissions,
  rawPath,
  refuseSpecialFile,
  shown,
  statusOf,
  walk,
  type Found,
  type RawPath,
} from './walk.js';

export interface SysrootPart {
  readonly name: string;
  /** Changes whenever the content may have. */
  readonly key: string;
  readonly directory: string;
}

type File = Pick<Found, 'file' | 'status'>;

/** The part that supplies each path, with directories before their contents. */
export type Layout = Map<RawPath, SysrootPart>;

const COMPARED_BYTES = 1 << 20;

function sourceOf(part: SysrootPart, relative: RawPath): File {
  const file = rawPath(part.directory) + relative;
  return { file, status: fs.lstatSync(native(file)) };
}

function sameBytes(a: File, b: File): Promise<boolean> {
  const length = Math.min(a.status.size, COMPARED_BYTES);
  const [left, right] = [Buffer.allocUnsafe(length), Buffer.allocUnsafe(length)];
  return closing(openToRead(a.file, a.status), async (first) =>
    closing(openToRead(b.file, b.status), async (second) => {
      for (let position = 0; position < a.status.size; position += length) {
        if (!(await readAt(first, left, position)).equals(await readAt(second, right, position)))
          return false;
      }
      return true;
    }),
  );
}

async function sameContent(a: File, b: File): Promise<boolean> {
  if (a.status.isDirectory()) return b.status.isDirectory();
  if (a.status.isSymbolicLink())
    return b.status.isSymbolicLink() && linkTarget(a.file) === linkTarget(b.file);
  if (!b.status.isFile() || a.status.size !== b.status.size) return false;
  const sameInode =
    a.status.dev === b.status.dev &&
    a.status.ino === b.status.ino &&
    Number.isSafeInteger(a.status.ino);
  return sameInode || sameBytes(a, b);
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

/**
 * Finds conflicts before anything is written. A symlink conflicts with a directory, so none is ever
 * written through.
 */
export async function layOut(parts: readonly SysrootPart[]): Promise<Layout> {
  const layout: Layout = new Map();
  for (const part of parts) {
    await walk(rawPath(part.directory), async (found) => {
      const { relative, status } = found;
      if (!status.isFile() && !status.isDirectory() && !status.isSymbolicLink())
        refuseSpecialFile(found);
      const other = layout.get(relative);
      if (!other) layout.set(relative, part);
      else if (!(await sameContent(found, sourceOf(other, relative))))
        refuseConflict(relative, other, part);
    });
  }
  return layout;
}

/**
 * Takes out of the layout what the target has already. False if the target has something else at
 * one of its paths.
 */
export async function subtractPresent(layout: Layout, target: RawPath): Promise<boolean> {
  const pacer = new Pacer();
  for (const [relative, part] of layout) {
    const file = target + relative;
    const status = statusOf(file);
    if (status && !(await sameContent(sourceOf(part, relative), { file, status }))) return false;
    if (status) layout.delete(relative);
    if (pacer.due) await pacer.rest();
  }
  return true;
}

/**
 * Deletes from the target all that differs from the layout, and takes the rest, which stays
 * untouched, out of the layout.
 */
export async function removeDifferences(layout: Layout, target: RawPath): Promise<void> {
  const pacer = new Pacer();
  async function enter(parent: RawPath, parentStatus: fs.Stats): Promise<void> {
    makeWritable(target + parent, parentStatus);
    for (const name of await namesIn(target + parent, parentStatus)) {
      const relative = `${parent}/${name}`;
      const present = { file: target + relative, status: fs.lstatSync(native(target + relative)) };
      const part = layout.get(relative);
      if (part && (await isCurrent(sourceOf(part, relative), present))) {
        layout.delete(relative);
        if (present.status.isDirectory()) await enter(relative, present.status);
      } else await removeUnguarded(present.file, pacer);
      if (pacer.due) await pacer.rest();
    }
  }
  await enter('', fs.lstatSync(native(target)));
}

async function isCurrent(source: File, present: File): Promise<boolean> {
  return (
    (!source.status.isFile() || permissions(source.status) === permissions(present.status)) &&
    sameContent(source, present)
  );
}

/** Creates each path of the layout. Directories stay writable, as several parts share them. */
export async function populate(layout: Layout, target: RawPath): Promise<void> {
  const pacer = new Pacer();
  for (const [relative, part] of layout) {
    const { file, status } = sourceOf(part, relative);
    if (status.isDirectory()) fs.mkdirSync(native(target + relative), 0o755);
    else if (status.isSymbolicLink())
      fs.symlinkSync(native(linkTarget(file)), native(target + relative));
    else await linkOrCopy(file, target + relative);
    if (pacer.due) await pacer.rest();
  }
}
