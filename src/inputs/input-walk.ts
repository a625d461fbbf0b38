import fs from 'node:fs';
import path from 'node:path';
import { fixedPrefix, glob } from '../common/glob.js';
import { isWithin, refuseProtectedDirectory } from '../common/paths.js';
import { linkStatusOf, statusOf } from './file-version.js';
import { asBytes, namesIn } from './file-names.js';

// Finds everything that a [file-checksums] flag covers.

/** One word of a [file-checksums] flag. */
export interface FileInput {
  readonly path: string;
  /** What the flag says; only paths that it says exist are hashed. */
  readonly expected: boolean;
  /** Whether it did exist when the flag was expanded. If that changes, the flag may too. */
  readonly existed: boolean;
}

export interface WalkRules {
  /** The names of the folders to leave out. */
  readonly excluded: readonly string[];
  /** The folders that tasks can read. A link to a folder is followed only if it leads into one. */
  readonly readable: readonly string[];
}

/** A file, folder or link. */
export interface InputEntry {
  /** Below a listed directory, BitBake's `/./` marks where the part that counts begins. */
  readonly path: string;
  /** Which of the listed files and folders it belongs to, if that is not plain from its name. */
  readonly origin: string;
  /** Whether it is in a linked folder, where BitBake does not look. */
  readonly isBehindLink: boolean;
  /** Of the entry itself. */
  readonly status: fs.Stats;
  /** For a symbolic link: its text, and the status of what it leads to. */
  readonly link?: { readonly text: string; readonly status: fs.Stats | undefined };
}

/** The last parts of the path: as few as tell it from the others. Where it is does not count. */
function originOf(file: string, others: readonly string[]): string {
  const parts = file.split('/');
  const rivals = others.filter((other) => other !== file);
  for (let count = 1; count < parts.length; count += 1) {
    const ending = `/${parts.slice(-count).join('/')}`;
    if (!rivals.some((other) => other.endsWith(ending))) return ending.slice(1);
  }
  return file;
}

class Walk {
  readonly entries: InputEntry[] = [];
  /** The listed folders themselves. */
  readonly tops: fs.Stats[] = [];
  readonly #rules: WalkRules;
  /** The real paths of the folders that have been entered from outside. */
  readonly #entered: string[] = [];

  constructor(rules: WalkRules) {
    this.#rules = rules;
  }

  addListed(file: string, origin: string, status: fs.Stats | undefined): void {
    if (!status?.isDirectory()) return this.#add(file, origin, false);
    refuseProtectedDirectory(file, 'mount', '[file-checksums]');
    this.tops.push(status);
    this.#entered.push(fs.realpathSync(file));
    this.#enter(`${file}/.`, origin, false);
  }

  /** Comes last, so that a folder that is also listed is not walked twice. */
  followLinks(): void {
    let readable: string[] | undefined;
    for (const { path: file, origin, link } of this.entries) {
      // A wildcard's own matches are not followed: one may be externalsrc's link to WORKDIR.
      if (!link?.status?.isDirectory() || !file.includes('/./')) continue;
      readable ??= this.#rules.readable.filter(fs.existsSync).map((each) => fs.realpathSync(each));
      const real = fs.realpathSync.native(asBytes(file));
      const holds = (folder: string): boolean => isWithin(folder, real);
      if (!readable.some(holds) || this.#entered.some(holds) || isBuildDirectory(file)) continue;
      this.#entered.push(real);
      this.#enter(file, origin, true);
    }
  }

  #enter(folder: string, origin: string, isBehindLink: boolean): void {
    for (const name of namesIn(folder)) this.#add(`${folder}/${name}`, origin, isBehindLink);
  }

  #add(file: string, origin: string, isBehindLink: boolean): void {
    const status = linkStatusOf(asBytes(file));
    if (!status) return;
    const isFolder = status.isDirectory();
    if (isFolder && (this.#rules.excluded.includes(path.basename(file)) || isBuildDirectory(file)))
      return;
    const link = status.isSymbolicLink()
      ? { text: fs.readlinkSync(asBytes(file)), status: statusOf(asBytes(file)) }
      : undefined;
    this.entries.push({ path: file, origin, isBehindLink, status, link });
    if (isFolder) this.#enter(file, origin, isBehindLink);
  }
}

const isBuildDirectory = (folder: string): boolean => fs.existsSync(asBytes(`${folder}/.bakebox`));

export function walkInputs(
  inputs: readonly FileInput[],
  rules: WalkRules,
): { entries: InputEntry[]; tops: fs.Stats[] } {
  const written = inputs.filter(({ expected }) => expected).map((input) => input.path);
  const listed = written.flatMap((pattern) =>
    pattern.includes('*')
      ? glob(pattern).map((file) => ({ file, status: linkStatusOf(file), pattern }))
      : [{ file: pattern.replace(/(?<=.)\/+$/, ''), status: statusOf(pattern), pattern: '' }],
  );
  const files = listed.map(({ file }) => file);
  const hasOneFolder = listed.filter(({ status }) => status?.isDirectory()).length === 1;
  const walk = new Walk(rules);
  for (const { file, status, pattern } of listed) {
    // The name of a lone folder must not count, since a source tree can be anywhere.
    const isPlain = !pattern && hasOneFolder && status?.isDirectory();
    const matched = pattern ? path.relative(fixedPrefix(pattern), file) : '';
    const origin = pattern ? `${originOf(pattern, written)} ${matched}` : originOf(file, files);
    walk.addListed(file, isPlain ? '' : origin, status);
  }
  walk.followLinks();
  return walk;
}
