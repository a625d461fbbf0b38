import path from 'node:path';
import { isWithin } from '../common/paths.js';
import { byText } from '../common/text.js';
import type { Change } from '../run/cause.js';
import type { FileState } from './signature.js';

const MOST_SINGLE_FILES = 5;
const EXAMPLES = 3;

const modeOf = ({ shape }: FileState): string =>
  shape.startsWith('x') ? 'executable' : 'not executable';
const targetOf = ({ shape }: FileState): string | undefined => /^x?>(.*)/s.exec(shape)?.[1];

function byName(files: readonly FileState[]): Map<string, FileState[]> {
  const groups = new Map<string, FileState[]>();
  for (const file of files) groups.set(file.name, [...(groups.get(file.name) ?? []), file]);
  return groups;
}

export function fileChanges(before: readonly FileState[], after: readonly FileState[]): Change[] {
  const [old, now] = [byName(before), byName(after)];
  return [...new Set([...old.keys(), ...now.keys()])].sort(byText).flatMap((name) => {
    const notIn =
      (others: readonly FileState[] = []) =>
      (file: FileState): boolean =>
        !others.some(({ md5, shape }) => md5 === file.md5 && shape === file.shape);
    const gone = (old.get(name) ?? []).filter(notIn(now.get(name)));
    const come = (now.get(name) ?? []).filter(notIn(old.get(name)));
    return Array.from({ length: Math.max(gone.length, come.length) }, (_, at) =>
      fileChange(name, gone[at], come[at]),
    );
  });
}

/** Puts one change in place of a flood of changed files, which would crowd out other causes. */
export function groupFiles(changes: readonly Change[]): Change[] {
  const files = changes.filter((change) => change.kind === 'file');
  if (files.length <= MOST_SINGLE_FILES) return [...changes];
  const count = (wanted: string): number => files.filter(({ change }) => change === wanted).length;
  const [added, removed] = [count('added'), count('removed')];
  const folder = commonFolder(files.flatMap((file) => file.path ?? []));
  const group: Change = {
    kind: 'files',
    ...(folder ? { path: folder } : {}),
    changed: files.length - added - removed,
    added,
    removed,
    examples: files.slice(0, EXAMPLES).map(({ name }) => name),
  };
  return changes.flatMap((change) => {
    if (change === files[0]) return group;
    return change.kind === 'file' ? [] : change;
  });
}

function commonFolder(files: readonly string[]): string | undefined {
  let folder = path.dirname(files[0] ?? '/');
  for (const file of files)
    while (folder !== path.dirname(folder) && !isWithin(folder, file))
      folder = path.dirname(folder);
  return folder === path.dirname(folder) ? undefined : folder;
}

function fileChange(
  counted: string,
  before: FileState | undefined,
  after: FileState | undefined,
): Change {
  const file = {
    kind: 'file',
    name: counted.replace(/^\.\//, ''),
    path: (after ?? before)?.path,
  } as const;
  if (!before || !after) return { ...file, change: after ? 'added' : 'removed' };
  if (targetOf(before) !== targetOf(after))
    return { ...file, change: 'link', before: targetOf(before), after: targetOf(after) };
  if (before.md5 !== after.md5)
    return { ...file, change: 'changed', before: before.md5, after: after.md5 };
  return { ...file, change: 'mode', before: modeOf(before), after: modeOf(after) };
}
