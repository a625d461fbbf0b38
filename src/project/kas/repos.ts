import path from 'node:path';
import { fail, type Position } from '../../common/diagnostic.js';
import { valueAt } from '../documents.js';
import {
  checkedRevision,
  inside,
  isFullCommit,
  originOf,
  type GitSource,
  type PositionOf,
  type Revision,
} from '../git/source.js';
import type { SettleOptions } from '../settle-options.js';
import type { KasChoice } from './choice.js';
import type { WrittenRepo } from './format.js';
import type { Expansion } from './includes.js';
import type { KasFile } from './merged.js';
import { mirrored } from './premirrors.js';

/** An entry of `repos`, with defaults and overrides applied. */
export interface Repo {
  readonly id: string;
  readonly name: string;
  readonly directory: string;
  readonly written: WrittenRepo;
  /** Undefined for a folder that is used as it is. */
  readonly source?: GitSource;
  /** Whether its commit is to be pinned in the project's own lock files. */
  readonly lockable?: boolean;
  /** The lock file that pins it now. */
  readonly lockedBy?: KasFile;
}

export interface RepoContext extends Expansion, Pick<SettleOptions, 'env' | 'pins'> {
  readonly choice: KasChoice;
}

function depthIn({ env }: RepoContext): number | undefined {
  const text = env['KAS_CLONE_DEPTH'] || '0';
  if (/^\d+$/.test(text)) return Number(text) || undefined;
  return fail('bad-value', `KAS_CLONE_DEPTH is "${text}"`, {
    remedy: 'Give a whole number, or unset it.',
  });
}

function refuseUnsupported({ type, signed }: WrittenRepo, positionOf: PositionOf): void {
  if (type === 'hg') {
    fail('kas-unsupported', 'Bakebox does not check out Mercurial repositories', {
      position: positionOf('type'),
      remedy: 'Check it out yourself, and give its path with url: null.',
    });
  }
  if (signed) {
    fail('kas-unsupported', 'Bakebox cannot verify the signatures of repositories', {
      position: positionOf('signed'),
      remedy: 'Verify a commit with kas, then give that commit with signed: false.',
    });
  }
}

/**
 * Only the project's own files may put a checkout outside the work directory, and only by `path`.
 */
function checkoutDirectory(
  id: string,
  written: WrittenRepo,
  { choice, merged }: RepoContext,
): string {
  const { workDirectory, buildDirectory } = choice;
  const keys = ['repos', id, written.path ? 'path' : 'name'];
  const [place, position] = [written.path || written.name || id, merged.positionOf(keys)];
  const free = written.path && !merged.originOf(keys)?.fetched;
  const directory = free
    ? path.resolve(workDirectory, place)
    : inside(workDirectory, place, position);
  if (directory !== buildDirectory && (free || directory !== workDirectory)) return directory;
  return fail('repository-path', `cannot check out ${id} in ${directory}`, {
    position,
    remedy: 'Give it a path of its own.',
  });
}

/**
 * `refspec` is the old way to name a revision, and does not mix with the new. A default yields to
 * what the entry says.
 */
function revisionOf(
  written: WrittenRepo,
  defaults: Omit<WrittenRepo, 'patches'>,
  positionOf: PositionOf,
): Revision {
  const usesNewKeys = Boolean(written.commit || written.branch || written.tag);
  if (written.refspec && usesNewKeys) {
    fail('repository-ref', 'refspec cannot be used together with commit, branch or tag', {
      position: positionOf('refspec'),
      remedy: 'Remove it, or set it to null if an included file gives it.',
    });
  }
  const { commit, branch, tag, refspec } = { ...defaults, ...written };
  if (refspec && !usesNewKeys) return { refspec };
  return {
    commit: commit ?? undefined,
    branch: (written.tag ? written.branch : branch) ?? undefined,
    tag: (written.branch ? written.tag : tag) ?? undefined,
  };
}

export function repoOf(id: string, context: RepoContext): Repo {
  const { merged, choice, env, pins, root } = context;
  const written = (valueAt(merged.content, ['repos', id]) as WrittenRepo | null) ?? {};
  const override =
    (valueAt(merged.content, ['overrides', 'repos', id]) as WrittenRepo | undefined) ?? {};
  const name = written.name ?? id;
  const url = override.url ?? written.url;
  if (!url)
    return {
      id,
      name,
      written,
      directory: written.path ? path.resolve(choice.workDirectory, written.path) : root,
    };

  const positionOf = (key: string): Position =>
    merged.positionOf(
      ['overrides', 'repos', id, key],
      ['repos', id, key],
      ['defaults', 'repos', key],
      ['repos', id],
    );
  refuseUnsupported(written, positionOf);
  const declared = revisionOf(written, merged.content.defaults?.repos ?? {}, positionOf);
  const overriddenBy = merged.originOf(['overrides', 'repos', id, 'commit']);
  const lockedBy = overriddenBy?.isLock ? overriddenBy : undefined;
  const fixed =
    overriddenBy && !lockedBy ? true : Boolean(declared.commit) || isFullCommit(declared.refspec);
  const lockable = !fixed && !lockedBy?.fetched;
  const given = { ...declared, ...override };
  const commit = lockable && pins === 'refresh' ? undefined : (given.commit ?? undefined);
  const revision = checkedRevision(
    { ...declared, commit, branch: given.branch ?? undefined },
    positionOf,
  );
  const directory = checkoutDirectory(id, written, context);
  const source = {
    name,
    url,
    directory,
    ...revision,
    origin: originOf(mirrored(url, env['KAS_PREMIRRORS']), choice.workDirectory, positionOf('url')),
    position: merged.positionOf(['repos', id, 'url'], ['repos', id]),
    verify: revision.refspec === undefined,
    refresh: pins === 'refresh' && !commit && !isFullCommit(revision.refspec),
    depth: depthIn(context),
  };
  return { id, name, written, directory, source, lockable, lockedBy };
}
