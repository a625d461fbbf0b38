import type { Diagnostic } from '../../common/diagnostic.js';
import { redactCredentials as redact } from '../../common/redact.js';
import { suggest } from '../suggest.js';
import { describeRevision, type GitSource } from './source.js';

/** Why bakebox/checkout.py left a checkout as it was. */
export interface Problem {
  readonly problem: 'fetch' | 'absent' | 'mismatch' | 'changed' | 'foreign' | 'patch' | 'git';
  /** What git said; for `absent`, the names that the repository does have. */
  readonly lines: readonly string[];
  /** The index of the patch that failed. */
  readonly patch?: number;
}

const MOST_LINES = 10;

function wording(
  source: GitSource,
  { problem, lines, patch = 0 }: Problem,
): Partial<Diagnostic> & { message: string } {
  const { name, origin, directory, commit, branch, tag, refspec, patches } = source;
  const wanted = describeRevision(source);
  switch (problem) {
    case 'fetch':
      return {
        message: `cannot fetch ${name} from ${origin}`,
        remedy: 'Check the address, your login and your network.',
      };
    case 'absent':
      return {
        message: `${origin} has no ${wanted}`,
        details: [],
        remedy: commit
          ? 'Check the commit. If a lock file pins it, run `bakebox lock --update`.'
          : suggest(
              branch ?? tag ?? refspec ?? '',
              lines,
              branch ? 'branches' : tag ? 'tags' : 'branches and tags',
            ),
      };
    case 'mismatch':
      return {
        message: `in ${name}, ${wanted} is not ${branch ? `on the branch ${branch}` : `the tag ${tag}`}`,
        remedy:
          'Correct one of the two. If a lock file pins the commit, run `bakebox lock --update`.',
      };
    case 'changed':
      return {
        message: `${directory} has local changes, so it cannot move to ${wanted}${patches?.length ? ' with its patches' : ''}`,
        remedy: 'Commit, stash or discard them there, and run the command again.',
      };
    case 'foreign':
      return {
        message: `${directory} is not a clone of ${origin}`,
        remedy: `Give ${name} another path, or correct the address there with \`git remote set-url origin\`.`,
      };
    case 'patch':
      return {
        message: `${patches?.[patch]?.file} does not apply to ${name} at ${wanted}`,
        position: patches?.[patch]?.position,
        remedy: 'Refresh the patch, or remove its entry.',
      };
    case 'git':
      return {
        message: `git failed in ${directory}`,
        remedy: 'Mend the checkout, or move it away to have it cloned again.',
      };
  }
}

export function explainProblem(source: GitSource, problem: Problem): Diagnostic {
  const {
    message,
    details = problem.lines.slice(-MOST_LINES),
    position = source.position,
    remedy,
  } = wording(source, problem);
  return {
    code: `repository-${problem.problem}`,
    message: redact(message),
    details: details.map(redact),
    position,
    remedy,
  };
}
