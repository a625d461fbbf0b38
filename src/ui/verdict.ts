import type { Verdict } from '../tools/verify/verify.js';
import type { Difference } from '../tools/verify/compare.js';
import { qualify } from '../plan/graph.js';
import { counted, printable } from './text.js';

const originOf = ({ recipe, task, multiconfig = '' }: Difference): string | undefined =>
  recipe && `${qualify(multiconfig, recipe)}:${task}`;

function differenceLines(difference: Difference): string[] {
  const { path, directory, output, findings } = difference;
  const origin = originOf(difference);
  const holder = origin === output ? '' : ` (in the output of ${output})`;
  return [
    origin ? `${path} differs, from ${origin}${holder}` : `${directory}${path} differs`,
    ...findings.flatMap(({ within, what, diff = [] }) => [
      `  ${[...within, what].join(', ')}`,
      ...diff.map((line) => `    ${line}`),
    ]),
  ];
}

/** One task's differences share their suspects. */
function groupLines(group: readonly Difference[]): string[] {
  const suspects = group[0]?.suspects ?? [];
  return [
    ...group.flatMap(differenceLines),
    ...suspects.map(({ path, task }) => `  possible cause: ${path} already differed after ${task}`),
    '',
  ];
}

/** What `bakebox verify` prints. */
export function formatVerdict({
  ok,
  files,
  differences,
  varied,
  notVaried,
  kept,
}: Verdict): string {
  const list = (title: string, items: readonly string[]): string[] => [
    title,
    ...items.map((item) => `  ${item}`),
  ];
  const origins = [...new Set(differences.map(originOf))];
  const lines = [
    ...origins.flatMap((origin) =>
      groupLines(differences.filter((each) => originOf(each) === origin)),
    ),
    ...list('Varied:', varied),
    ...list('Not varied:', notVaried),
    ...(kept ? list('Kept:', kept) : []),
    ok
      ? `Reproducible: ${counted(files, 'file')} compared, all identical.`
      : `Not reproducible: ${counted(files, 'file')} compared, ${counted(differences.length, 'difference')}.`,
  ];
  return `${printable(lines.join('\n'))}\n`;
}
