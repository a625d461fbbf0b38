import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { fail, type Position } from '../../common/diagnostic.js';
import { isProtectedDirectory, isWithin, realLocation } from '../../common/paths.js';
import { redactCredentials as redact } from '../../common/redact.js';

export interface Revision {
  readonly commit?: string;
  readonly branch?: string;
  readonly tag?: string;
  /** kas's older key: any of the three. */
  readonly refspec?: string;
}

export interface Patch {
  readonly file: string;
  /** How many leading folders to take off its paths. */
  readonly strip: number;
  readonly position: Position;
}

/**
 * A repository, and the revision to check out. With no revision, it follows the server's default
 * branch.
 */
export interface GitSource extends Revision {
  readonly name: string;
  /** As written. */
  readonly url: string;
  /** Where it is fetched from: a mirror, or an absolute path in place of a relative one. */
  readonly origin: string;
  readonly directory: string;
  readonly position: Position;
  /** Whether `commit` has to be on the branch, or be the tag. */
  readonly verify: boolean;
  /** Look up the branch or tag again. */
  readonly refresh?: boolean;
  readonly depth?: number;
  /** Undefined leaves in place whatever patches it has. */
  readonly patches?: readonly Patch[];
}

export type PositionOf = (key: string) => Position;

const UNFIT_REF = /^[-/+]|[\p{Cc} ~^:?*[\\]|\.\.|@\{|\/\/|[/.]$|^$/u;
const TRANSPORTS = /^(https?|ssh|git|file|git\+ssh|ssh\+git):\/\//;

export const isFullCommit = (text: string | undefined): boolean => /^[\da-f]{40}$/.test(text ?? '');

/** The folder of a repository on this machine. As in git, a colon before any slash names a host. */
export function localPathOf(url: string): string | undefined {
  if (!url.startsWith('file://')) return /^[^/]*:/.test(url) ? undefined : url;
  try {
    return fileURLToPath(url);
  } catch {
    return url.slice('file://'.length);
  }
}

/** Refuses what git would take for an option or a command, and makes a path absolute. */
export function originOf(url: string, base: string, position: Position): string {
  const unknownScheme = /^[\w+.-]+(:\/\/|::)/.test(url) && !TRANSPORTS.test(url);
  if (unknownScheme || /^$|^([\w+]+:\/\/)?([^/@]*@)?-|\p{Cc}/u.test(url)) {
    fail(
      'repository-url',
      `${JSON.stringify(redact(url))} is not the address of a git repository`,
      {
        position,
        remedy:
          'Give a path, USER@HOST:PATH, or a URL that starts with https://, http://, ssh://, git:// or file://.',
      },
    );
  }
  return localPathOf(url) === url ? path.resolve(base, url) : url;
}

export function checkedRevision(revision: Revision, positionOf: PositionOf): Revision {
  const { commit, branch, tag, refspec } = revision;
  for (const [key, name] of Object.entries({ branch, tag, refspec })) {
    if (name === undefined || !UNFIT_REF.test(name)) continue;
    fail('repository-ref', `${JSON.stringify(name)} cannot be a ${key}`, {
      position: positionOf(key),
      remedy: 'Give the name as `git branch` or `git tag` lists it.',
    });
  }
  if (commit !== undefined && !/^[\da-f]{4,40}$/i.test(commit)) {
    fail('repository-ref', `${JSON.stringify(commit)} cannot be a commit`, {
      position: positionOf('commit'),
      remedy: 'Give its 40 hexadecimal digits. For a name, use branch or tag.',
    });
  }
  if (branch !== undefined && tag !== undefined) {
    fail('repository-ref', `both the branch ${branch} and the tag ${tag} are given`, {
      position: positionOf('tag'),
      remedy: 'Keep one of them. In a kas file, null takes a default away.',
    });
  }
  return { commit: commit?.toLowerCase(), branch, tag, refspec };
}

export function describeRevision({ commit, branch, tag, refspec }: Revision): string {
  if (commit) return `commit ${commit.slice(0, 12)}`;
  return branch ? `branch ${branch}` : tag ? `tag ${tag}` : (refspec ?? 'the default branch');
}

/** Resolves a path, and checks that neither `..` nor a link takes it out of `folder`. */
export function inside(folder: string, written: string, position: Position, base = folder): string {
  const file = path.resolve(base, written);
  if (!written.includes('\0') && isWithin(realLocation(folder), realLocation(file))) return file;
  return fail('path-escapes', `${written} leads out of ${folder}`, {
    position,
    remedy: 'Give a path within that folder.',
  });
}

/** Each needs a folder of its own that is safe to hand to git. */
export function checkDirectories(sources: readonly GitSource[]): void {
  for (const [index, { name, directory, position }] of sources.entries()) {
    const other = sources.slice(0, index).find((each) => each.directory === directory);
    if (!other && !isProtectedDirectory(directory) && !directory.split('/').includes('.git'))
      continue;
    const reason = other
      ? `${other.name} is checked out there`
      : "it is a home, system or git's own directory";
    fail('repository-path', `cannot check out ${name} in ${directory}: ${reason}`, {
      position,
      remedy: 'Give it a path of its own.',
    });
  }
}
