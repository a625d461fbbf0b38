import fs from 'node:fs';
import path from 'node:path';
import { sha256 } from '../../common/hash.js';
import { writeFileAtomically } from '../../common/paths.js';
import { statusOf } from '../../inputs/file-version.js';
import { readRecord } from '../documents.js';
import { isFullCommit, type GitSource, type Patch } from './source.js';

// The state of a checkout, as far as it can be found without running git.

const VERSION = 1;

/**
 * What Bakebox last did in a checkout. It is kept in .git, so it moves and is deleted with the
 * checkout.
 */
export interface CheckoutState {
  readonly version: typeof VERSION;
  /** A hash, since URLs may hold passwords. */
  readonly origin: string;
  /** A hash of the URL with the branch or tag. */
  readonly ref: string;
  /** As it was asked for. */
  readonly commit?: string;
  /** The commit before any patches, and after them. */
  readonly base: string;
  readonly head: string;
  readonly patches: string;
  /** Another commit that was found checked out, and left so because it holds the user's work. */
  readonly own?: string;
  /** The kas files that patches changed, as they were before. */
  readonly unpatched: Readonly<Record<string, string>>;
}

const textOf = (file: string): string =>
  statusOf(file)?.isFile() ? fs.readFileSync(file, 'utf8') : '';
const refOf = ({ url, branch, tag, refspec }: GitSource): string =>
  sha256(JSON.stringify([url, branch, tag, refspec]));
const digestOf = (patches: readonly Patch[]): string =>
  patches.map(({ file, strip }) => `${sha256(fs.readFileSync(file))}-p${strip}`).join(' ');

/** A submodule or a worktree keeps its data elsewhere. `shared` holds the objects and branches. */
export function gitDirectories(directory: string): { own: string; shared: string } {
  const dotGit = path.join(directory, '.git');
  const pointer = /^gitdir: (.+)/.exec(textOf(dotGit))?.[1];
  const own = pointer ? path.resolve(directory, pointer) : dotGit;
  return { own, shared: path.resolve(own, textOf(path.join(own, 'commondir')).trim()) };
}

const stateFile = (directory: string): string =>
  path.join(gitDirectories(directory).own, 'bakebox.json');

/** The commit that is checked out, and the files that say so. */
export function headOf(directory: string): { commit: string | undefined; files: string[] } {
  const { own, shared } = gitDirectories(directory);
  const files = [path.join(own, 'HEAD'), stateFile(directory)];
  const head = textOf(path.join(own, 'HEAD')).trim();
  const branch = /^ref: (.+)/.exec(head)?.[1];
  if (!branch) return { commit: head || undefined, files };
  const [loose, packed] = [path.join(shared, branch), path.join(shared, 'packed-refs')];
  const commit =
    textOf(loose).trim() ||
    textOf(packed)
      .split('\n')
      .find((line) => line.endsWith(` ${branch}`))
      ?.split(' ')[0];
  return { commit, files: [...files, loose, packed] };
}

export function stateOf(directory: string): CheckoutState | undefined {
  return readRecord<CheckoutState>(stateFile(directory), VERSION);
}

export function hasPatches({ patches }: GitSource, state: CheckoutState): boolean {
  return patches === undefined || digestOf(patches) === state.patches;
}

/**
 * Whether it has been checked out as `source` says, or holds the user's own work on top of that.
 */
export function isSettled(source: GitSource): boolean {
  const { commit, directory, patches = [] } = source;
  const state = stateOf(directory);
  const present = headOf(directory).commit;
  if (!state) return isFullCommit(commit) && patches.length === 0 && present === commit;
  return (
    state.ref === refOf(source) &&
    (commit === state.commit || commit === state.base) &&
    hasPatches(source, state) &&
    (present === state.head || present === state.own)
  );
}

/** The commit that a settled checkout was given, before patches. */
export function baseOf({ directory }: GitSource): string {
  return stateOf(directory)?.base ?? headOf(directory).commit ?? '';
}

export type Outcome = Pick<CheckoutState, 'base' | 'head' | 'unpatched' | 'own'>;

/** `kept` is the earlier state, if its commits are still the right ones. */
export function recordState(
  source: GitSource,
  directory: string,
  outcome: Outcome,
  kept?: CheckoutState,
): void {
  const { base, head, unpatched } = kept ?? outcome;
  const state: CheckoutState = {
    version: VERSION,
    origin: sha256(source.origin),
    ref: refOf(source),
    commit: source.commit,
    base,
    head,
    unpatched,
    own: outcome.own,
    patches: kept?.patches ?? digestOf(source.patches ?? []),
  };
  writeFileAtomically(stateFile(directory), JSON.stringify(state));
}
