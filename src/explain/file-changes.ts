import path from 'node:path';
import { isWithin } from '../common/paths.js';
import { byText } from '../common/text.js';
import { linkTextOf } from '../inputs/file-checksums.js';
import type { Change } from '../run/cause.js';
import type { FileState } from './signature.js';

const MOST_SINGLE_FILES = 5;
const EXAMPLES = 3;

const modeOf = ({ shape }: FileState): string =>
  shape.startsWith('x') ? 'executable' : 'not executable';

/** Origins count only if both sides have some, since a lone folder has none. */
function byName(files: readonly FileState[], withOrigins: boolean): Map<string, FileState[]> {
  const groups = new Map<string, FileState[]>();
  for (const file of files) {
    const key =
      withOrigins && file.name.startsWith('./') ? `${file.name} ${file.origin}` : file.name;
    groups.set(key, [...(groups.get(key) ?? []), file]);
  }
  return groups;
}

const isSame = (one: FileState, other: FileState): boolean =>
  one.md5 === other.md5 && one.shape === other.shape;

/** Both lists are in the order of a walk, so most of a large tree can be set aside at once. */
function withoutEqualEnds(
  before: readonly FileState[],
  after: readonly FileState[],
): [FileState[], FileState[]] {
  const isEqual = (at: number): boolean => {
    const [one, other] = [before.at(at) as FileState, after.at(at) as FileState];
    return one.name === other.name && one.origin === other.origin && isSame(one, other);
  };
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && isEqual(head)) head += 1;
  while (tail < shortest - head && isEqual(-1 - tail)) tail += 1;
  return [before.slice(head, before.length - tail), after.slice(head, after.length - tail)];
}

export function fileChanges(before: readonly FileState[], after: readonly FileState[]): Change[] {
  const withOrigins = [before, after].every((files) => files.every(({ origin }) => origin));
  const [former, present] = withoutEqualEnds(before, after);
  const [old, now] = [byName(former, withOrigins), byName(present, withOrigins)];
  const changes: [key: string, change: Change][] = [];
  for (const key of new Set([...old.keys(), ...now.keys()])) {
    const [earlier, later] = [old.get(key) ?? [], now.get(key) ?? []];
    // Two files of one name may have swapped their content.
    const byOrigin = earlier.length > 1 && earlier.length === later.length;
    const notIn =
      (others: readonly FileState[]) =>
      (file: FileState): boolean =>
        !others.some((other) => isSame(file, other) && (!byOrigin || file.origin === other.origin));
    const [gone = [], come = []] = [earlier.filter(notIn(later)), later.filter(notIn(earlier))].map(
      (files) => files.sort((a, b) => byText(a.origin ?? '', b.origin ?? '')),
    );
    for (let at = 0; at < Math.max(gone.length, come.length); at += 1)
      changes.push([key, fileChange(gone[at], come[at])]);
  }
  return changes.sort(([a], [b]) => byText(a, b)).map(([, change]) => change);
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

function fileChange(before: FileState | undefined, after: FileState | undefined): Change {
  const file = {
    kind: 'file',
    name: ((after ?? before)?.name ?? '').replace(/^\.\//, ''),
    path: (after ?? before)?.path,
  } as const;
  if (!before || !after) return { ...file, change: after ? 'added' : 'removed' };
  if (linkTextOf(before) !== linkTextOf(after))
    return { ...file, change: 'link', before: linkTextOf(before), after: linkTextOf(after) };
  if (before.md5 !== after.md5)
    return { ...file, change: 'changed', before: before.md5, after: after.md5 };
  return { ...file, change: 'mode', before: modeOf(before), after: modeOf(after) };
}
