import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { valueAt } from '../documents.js';
import { describeRevision, isFullCommit } from '../git/source.js';
import { baseOf } from '../git/state.js';
import type { KasChoice } from './choice.js';
import { lockFileFor } from './format.js';
import type { Repo } from './repos.js';

/** What one of the project's own lock files should say of a repository. */
export interface KasPin {
  readonly repository: string;
  readonly commit: string;
  readonly file: string;
  /** Whether the lock file already has this commit. */
  readonly current: boolean;
}

export function floatingRepos(repos: readonly Repo[]): Repo[] {
  return repos.filter(({ source }) => source && !source.commit && !isFullCommit(source.refspec));
}

export function refuseUnpinned(repos: readonly Repo[], { files }: KasChoice): void {
  const [first, ...others] = floatingRepos(repos);
  if (!first?.source) return;
  fail(
    'lock-frozen',
    `${first.id} follows ${describeRevision(first.source)} and is not pinned, which --locked forbids`,
    {
      position: { file: first.source.position.file, line: first.source.position.line },
      details: others.map(({ id }) => `nor is ${id}`),
      remedy: `Run \`bakebox lock\` with the same files, and commit ${path.basename(lockFileFor(files[0]))}.`,
    },
  );
}

/** A pin stays in the lock file that has it. A new one goes beside the first file. */
export function pinsOf(repos: readonly Repo[], { files }: KasChoice): KasPin[] {
  return repos.flatMap(({ id, source, lockable, lockedBy }) => {
    if (!source || !lockable) return [];
    const commit = baseOf(source);
    const current = valueAt(lockedBy?.content, ['overrides', 'repos', id, 'commit']) === commit;
    return [{ repository: id, commit, file: lockedBy?.file ?? lockFileFor(files[0]), current }];
  });
}
