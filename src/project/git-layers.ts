import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { isWithin } from '../common/paths.js';
import { redactCredentials } from '../common/redact.js';
import { statusOf } from '../inputs/file-version.js';
import { Checkouts } from './git/checkouts.js';
import { inside, isFullCommit, type GitSource } from './git/source.js';
import { baseOf, headOf } from './git/state.js';
import { CHECKOUTS, readProjectFile, type DeclaredLayer } from './project-file.js';
import { projectOf, type Project } from './project.js';
import type { SettleOptions } from './settle-options.js';
import { suggest } from './suggest.js';

export const PIN_PREFIX = 'layer:';

/** Its key among the revisions of bakebox.lock. One that names its commit needs none. */
export function pinKey({ url, commit, branch, tag }: GitSource): string | undefined {
  if (commit) return undefined;
  return `${PIN_PREFIX}${redactCredentials(url)}${branch ? `;branch=${branch}` : tag ? `;tag=${tag}` : ''}`;
}

function withPin(source: GitSource, { lock, pins }: SettleOptions): GitSource {
  const key = pinKey(source);
  if (!key) return source;
  const commit = pins === 'refresh' ? undefined : lock.revision(key);
  if (commit === undefined) {
    lock.refuseIfFrozen(
      `the layer ${source.name}`,
      'Run `bakebox lock`, and commit the lock file.',
    );
    return { ...source, refresh: true };
  }
  // A pin holds even if the branch is rewritten or the tag moved.
  if (isFullCommit(commit)) return { ...source, commit, verify: false };
  return fail('lock-invalid', `the pin of ${key} is not a commit`, {
    position: lock.positionOf(key),
    remedy: 'Give its 40 hexadecimal digits, or run `bakebox lock --update`.',
  });
}

/** A layer has to be a folder, and to stay in its checkout if it has one. */
export function checkLayer({ directory, checkout, position }: DeclaredLayer): void {
  if (checkout) inside(checkout, path.relative(checkout, directory), position);
  if (statusOf(directory)?.isDirectory()) return;
  const parent = path.dirname(directory);
  const entries = statusOf(parent)?.isDirectory()
    ? fs.readdirSync(parent, { withFileTypes: true })
    : [];
  const folders = entries
    .filter((entry) => entry.isDirectory() && !entry.name.startsWith('.'))
    .map(({ name }) => name);
  fail('layer-missing', `the layer ${directory} is not a folder`, {
    position,
    remedy: suggest(path.basename(directory), folders, 'folders there'),
  });
}

function hideFromGit(base: string, sources: readonly GitSource[]): void {
  const checkouts = path.join(base, CHECKOUTS);
  const file = path.join(checkouts, '.gitignore');
  if (statusOf(file) || !sources.some(({ directory }) => isWithin(checkouts, directory))) return;
  fs.mkdirSync(checkouts, { recursive: true });
  fs.writeFileSync(file, '*\n');
}

/** Checks out the git layers of bakebox.yaml, and pins those that are new. */
export async function settleGitLayers(
  file: string,
  buildDirectory: string,
  settleOptions: SettleOptions,
): Promise<Project> {
  const { lock, emit, aliases } = settleOptions;
  const declared = await readProjectFile(file, settleOptions.env);
  const sources = declared.repositories.map((source) => withPin(source, settleOptions));
  const checkouts = new Checkouts(settleOptions);
  hideFromGit(path.dirname(file), sources);
  await checkouts.settle(sources);
  checkouts.reportMoved(sources);
  declared.layers.forEach(checkLayer);
  for (const source of sources) {
    const [key, commit] = [pinKey(source), baseOf(source)];
    if (!key || lock.revision(key) === commit) continue;
    await lock.pinRevisions({ [key]: commit });
    emit({
      type: 'message',
      level: 'note',
      diagnostic: { code: 'layer-pinned', message: `pinned ${source.name} at ${commit}` },
    });
  }
  const project = projectOf(file, declared, aliases);
  const heads = sources.flatMap(({ directory }) => headOf(directory).files);
  return { ...project, buildDirectory, files: [...project.files, lock.path, ...heads] };
}
