import path from 'node:path';
import { formatPosition, type Position } from '../common/diagnostic.js';
import { isWithin } from '../common/paths.js';
import { counted } from '../common/wording.js';
import { instabilityText, type Instability } from '../metadata/signature-inputs/instability.js';
import type { Cause } from '../run/cause.js';

const MOST_NAMED = 3;
const LONGEST_VALUE = 120;
const KEPT_AROUND = 30;

/**
 * The context of an explanation: the task being explained, and the folder that paths are relative
 * to.
 */
export interface Viewpoint {
  readonly task: string;
  readonly root: string;
}

/** `%` stands for the task: "it" and "its", or its label. */
const PLAIN: Readonly<Partial<Record<Cause['kind'], string>>> = {
  forced: '% was forced',
  unforced: '% is no longer forced',
  nostamp: '% is [nostamp], so it always runs',
  metadata: "%'s code or variables changed, and the earlier ones are not on record",
  unsigned: "a Python library's helper or constant, or a task- override, that % uses changed",
  epoch:
    'an earlier release of Bakebox built it, and may have missed a change, so it is built once more',
  handler: 'the signature handler gave % another hash',
  new: '% has not run in this build directory',
  failed: '% failed last time',
  interrupted: '% was interrupted last time',
  evicted: "%'s cache entry was evicted",
  damaged: "%'s cache entry was damaged",
  unrestorable: "%'s stored result could not be restored",
  'no-restore': 'restoring was turned off',
  'build-directory': 'the build directory was deleted',
  stamp: "%'s stamp was deleted",
  work: "%'s work is no longer in the work directory",
  altered: "%'s outputs were changed after it ran",
  reran: '% has run again since',
  more: 'and more causes, which are not listed; `bakebox diffsigs` lists all',
};

function fill(sentence: string, label: string | undefined): string {
  return sentence.replace(/%('s)?/, (mark) =>
    label ? label + mark.slice(1) : mark === '%' ? 'it' : 'its',
  );
}

export function shownPath(file: string, root: string): string {
  return isWithin(root, file) ? path.relative(root, file) : file;
}

export function shownPosition({ file, line }: Position, root: string): string {
  return formatPosition({ file: shownPath(file, root), line });
}

/** Long values are cut down to the part in which they differ. */
function shownValues(before: string | null, after: string | null): [string, string] {
  const [old, now] = [before ?? '', after ?? ''];
  const shortest = Math.min(old.length, now.length);
  let [head, tail] = [0, 0];
  while (head < shortest && old[head] === now[head]) head += 1;
  while (tail < shortest - head && old.at(-1 - tail) === now.at(-1 - tail)) tail += 1;
  const isLong = Math.max(old.length, now.length) > LONGEST_VALUE;
  const shown = (text: string): string => {
    const start = isLong ? Math.max(0, head - KEPT_AROUND) : 0;
    const end = isLong
      ? Math.min(text.length - tail + KEPT_AROUND, start + 2 * LONGEST_VALUE)
      : text.length;
    return `"${start > 0 ? '…' : ''}${text.slice(start, end).replaceAll('\n', '\\n')}${end < text.length ? '…' : ''}"`;
  };
  return [before === null ? 'unset' : shown(old), after === null ? 'unset' : shown(now)];
}

function variableText({
  name,
  before,
  after,
  use,
  secret,
  fromHost,
}: Cause & { kind: 'variable' }): string {
  if (fromHost && !use) return `${name} changed`;
  if (fromHost) return `${name} is ${use === 'added' ? 'now' : 'no longer'} an input`;
  const [old, now] = shownValues(before, after);
  if (secret) return `a secret in ${name} changed`;
  if (use === 'added') return `${name} is now an input, as ${now}`;
  return use === 'removed'
    ? `${name}, which was ${old}, is no longer an input`
    : `${name} changed from ${old} to ${now}`;
}

function functionText({ name, change, secret, fromHost }: Cause & { kind: 'function' }): string {
  const verbs = {
    changed: 'changed',
    added: 'is now used',
    removed: 'is no longer used',
    moved: 'moved to another line',
  };
  return secret && !fromHost
    ? `a secret in function ${name} changed`
    : `function ${name} ${verbs[change]}`;
}

function fileText(
  { name, path: file, change, before, after }: Cause & { kind: 'file' },
  root: string,
): string {
  const subject = `file ${file ? shownPath(file, root) : name}`;
  if (change === 'mode') return `${subject} changed mode, from ${before} to ${after}`;
  if (change === 'link')
    return `${subject} ${after === undefined ? 'is no longer a symlink' : `is now a symlink to ${after}`}`;
  return `${subject} ${change === 'changed' ? change : `was ${change}`}`;
}

function filesText(cause: Cause & { kind: 'files' }, root: string): string {
  const { path: folder, changed, added, removed, examples } = cause;
  const counts = Object.entries({ changed, added, removed }).filter(([, count]) => count > 0);
  const where = folder ? ` in ${shownPath(folder, root) || '.'}` : '';
  const subject = counted(changed + added + removed, 'file') + where;
  const only = changed > 0 ? 'changed' : `were ${counts[0]?.[0]}`;
  const each = counts.map(([change, count]) => `${count} ${change}`).join(', ');
  return `${subject} ${counts.length === 1 ? only : `differ: ${each}`} (${examples.join(', ')}, …)`;
}

function unstableText(unstable: Instability, root: string): string {
  return (
    instabilityText(unstable) +
    (unstable.position ? ` (${shownPosition(unstable.position, root)})` : '')
  );
}

/** One cause, in one line. */
export function causeText(cause: Cause, { task, root }: Viewpoint): string {
  const elsewhere = cause.task === task ? undefined : cause.task;
  const located = (text: string): string => (elsewhere ? `${text}, in ${elsewhere}` : text);
  switch (cause.kind) {
    case 'variable':
    case 'function': {
      const { position, unstable } = cause;
      const what = cause.kind === 'variable' ? variableText(cause) : functionText(cause);
      const text = located(position ? `${what} (${shownPosition(position, root)})` : what);
      if (!unstable) return text;
      return `${text}: ${unstable.name === cause.name ? 'it changes between parses' : unstableText(unstable, root)}`;
    }
    case 'file':
      return located(fileText(cause, root));
    case 'files':
      return located(filesText(cause, root));
    case 'image':
      return located(
        `the image changed from ${cause.before ?? 'none'} to ${cause.after ?? 'none'}`,
      );
    case 'dependency':
      return located(
        `dependency ${cause.name} ${cause.change === 'changed' ? 'changed' : `was ${cause.change}`}`,
      );
    case 'output':
      return `${fill("%'s output", elsewhere)} ${shownPath(cause.path, root)} was deleted`;
    case 'deployed':
      return `${shownPath(cause.path, root)} does not hold what ${fill('% deployed', elsewhere)}`;
    case 'download':
      return located(`the download of ${cause.url} was deleted`);
    case 'elsewhere':
      return `${fill('% last ran', elsewhere)} on ${cause.node}, which kept no work directory`;
    case 'unstable':
      return `${fill("%'s result was not cached", elsewhere)}, as ${unstableText(cause.unstable, root)}`;
    default:
      return fill(PLAIN[cause.kind] ?? cause.kind, elsewhere);
  }
}

/** The first few causes, in one line. */
export function reasonText(causes: readonly Cause[], viewpoint: Viewpoint): string {
  const named = causes.slice(0, MOST_NAMED).map((cause) => causeText(cause, viewpoint));
  const isCut = causes.at(-1)?.kind === 'more';
  const more = causes.length - named.length;
  return [...named, ...(more > 0 ? [`and ${isCut ? 'at least ' : ''}${more} more`] : [])].join(
    '; ',
  );
}

/** A cause with all that is known of it: long values in full, a diff, a remedy. */
export function causeLines(cause: Cause, viewpoint: Viewpoint): string[] {
  const text = causeText(cause, viewpoint);
  const isCut =
    cause.kind === 'variable' &&
    !cause.use &&
    Math.max(cause.before?.length ?? 0, cause.after?.length ?? 0) > LONGEST_VALUE;
  const details = [
    ...(isCut ? [`before: ${cause.before ?? ''}`, `after:  ${cause.after ?? ''}`] : []),
    ...(cause.kind === 'function' && cause.diff ? [cause.diff] : []),
    ...('unstable' in cause && cause.unstable ? [`hint: ${cause.unstable.remedy}`] : []),
  ];
  return [text, ...details.flatMap((detail) => detail.split('\n')).map((line) => `    ${line}`)];
}
