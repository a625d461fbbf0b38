import fs from 'node:fs';
import path from 'node:path';
import { isProtectedDirectory } from './paths.js';

// Where git keeps a working tree's data. This reads git's files and never runs git, since a
// repository's settings can name commands. Paths keep their `..`, which may follow a symbolic link.

export interface GitStorage {
  /** The repository's own folders, which `git add` writes to. */
  readonly own: readonly string[];
  /** What git only reads: the objects of other repositories, and the working tree that it names. */
  readonly borrowed: readonly string[];
}

function read(file: string): string {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

const from = (folder: string, name: string): string =>
  path.isAbsolute(name) ? name : `${folder}/${name}`;

/** Google's `repo` makes a .git folder whose entries are links to other folders. */
function linksIn(folder: string): string[] {
  if (!fs.existsSync(`${folder}/HEAD`)) return []; // It is no repository.
  try {
    return fs
      .readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isSymbolicLink())
      .map((entry) => `${folder}/${entry.name}`);
  } catch {
    return [];
  }
}

/** The object folders that this one borrows from, and those that they borrow from. */
function alternatesOf(objects: string, seen = new Set<string>()): string[] {
  const real = fs.existsSync(objects) ? fs.realpathSync.native(objects) : undefined;
  if (real === undefined || seen.has(real)) return [];
  seen.add(real);
  return read(`${objects}/info/alternates`)
    .split('\n')
    .filter((line) => /^[^#]/u.test(line))
    .map((line) => from(objects, line))
    .flatMap((other) => [other, ...alternatesOf(other, seen)]);
}

/** `repository` is a bare one, or the top of a working tree: a clone, a submodule or a worktree. */
export function gitStorage(repository: string): GitStorage {
  const dotGit = `${repository}/.git`;
  const pointer = /^gitdir: (.+)/u.exec(read(dotGit))?.[1];
  const unlessPointed = fs.existsSync(dotGit) ? dotGit : repository;
  const folder = pointer ? from(repository, pointer) : unlessPointed;
  const shared = read(`${folder}/commondir`).trim();
  const common = shared ? from(folder, shared) : folder;
  const tree = /^\s*worktree\s*=\s*"?(.*?)"?\s*$/mu.exec(read(`${folder}/config`))?.[1];
  return {
    own: [...new Set([folder, common])].flatMap((each) => [each, ...linksIn(each)]),
    borrowed: [...alternatesOf(`${common}/objects`), ...(tree ? [from(folder, tree)] : [])],
  };
}

/** The top of the working tree that holds `folder`. A home or system directory does not count. */
export function checkoutOf(folder: string): string | undefined {
  for (let above = folder; !isProtectedDirectory(above); above = path.dirname(above))
    if (fs.existsSync(path.join(above, '.git'))) return above;
  return undefined;
}
