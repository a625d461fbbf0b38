import { fail } from '../../common/diagnostic.js';
import type { LayerList } from './list-format.js';

const NAME = String.raw`(?:export\s+)?BBLAYERS(?:[:_](?:append|prepend))?`;
const VALUE = String.raw`(?:.*\\[ \t]*\n)*.*`;
/** What comes before an assignment's value, its operator, its quote, and the value. */
const ASSIGNMENT = new RegExp(
  String.raw`^(${NAME}\s*([?:+.]*=[+.]?)\s*(["']))(${VALUE})\3[ \t]*$`,
  'gm',
);
/** A word may hold spaces within `${…}`, and ends at a backslash. */
const WORD = /(?:\$\{(?:[^{}]|\{[^{}]*\})*\}|[^\s\\])+/g;

interface Assignment {
  readonly start: number;
  readonly operator: string;
  readonly value: string;
}

function assignmentsIn(text: string): Assignment[] {
  return [...text.matchAll(ASSIGNMENT)].map(
    ({ index, 1: head = '', 2: operator = '', 4: value = '' }) => ({
      start: index + head.length,
      operator,
      value,
    }),
  );
}

function withValue(text: string, { start, value }: Assignment, changed: string): string {
  return text.slice(0, start) + changed + text.slice(start + value.length);
}

/** The new word follows the last one: on a line of its own, indented alike, if that has one. */
function extended(value: string, word: string): string {
  const last = [...value.matchAll(WORD)].at(-1);
  if (!last)
    return value.includes('\n') ? value.replace('\n', () => `\n  ${word} \\\n`) : value + word;
  const end = last.index + last[0].length;
  const indent = /\n([ \t]*)[^\n]*$/.exec(value.slice(0, end))?.[1];
  return (
    value.slice(0, end) + (indent === undefined ? ' ' : ` \\\n${indent}`) + word + value.slice(end)
  );
}

/** A line that held only that word goes with it. */
function without(value: string, unwanted: (word: string) => boolean): string {
  return [...value.matchAll(WORD)]
    .filter(([word]) => unwanted(word))
    .reduceRight((text, { 0: word, index }) => {
      const [before, after] = [text.slice(0, index), text.slice(index + word.length)];
      const [lineStart, lineEnd] = [/\n[ \t]*$/, /^[ \t]*\\[ \t]*(?=\n)/];
      if (lineStart.test(before) && lineEnd.test(after))
        return before.replace(lineStart, '') + after.replace(lineEnd, '');
      if (lineStart.test(before) && after === '')
        return before.replace(/[ \t]*\\[ \t]*\n[ \t]*$/, '');
      return /^[ \t]+[^\s\\]/.test(after)
        ? before + after.trimStart()
        : before.replace(/(?<=\S)[ \t]+$/, '') + after;
    }, value);
}

/** BBLAYERS in conf/bblayers.conf, edited as text so that all else stays as it was. */
export const bblayersConf: LayerList = {
  entries: (text) => assignmentsIn(text).flatMap(({ value }) => value.match(WORD) ?? []),

  add(text, directory) {
    if (/[\s"'\\$]/.test(directory)) {
      fail('layer-path', `BBLAYERS cannot hold the path ${directory}`, {
        remedy:
          'Move or link the layer to a path without spaces, quotes, backslashes or dollar signs.',
      });
    }
    const all = assignmentsIn(text);
    // A default counts only if nothing was assigned before it.
    const target =
      all.findLast(({ operator }) => !operator.startsWith('?')) ??
      all.find(({ operator }) => operator === '?=') ??
      all.at(-1);
    if (target) return withValue(text, target, extended(target.value, directory));
    return `${text}${/[^\n]$/.test(text) ? '\n' : ''}BBLAYERS += "${directory}"\n`;
  },

  remove: (text, unwanted) =>
    assignmentsIn(text).reduceRight(
      (edited, each) => withValue(edited, each, without(each.value, unwanted)),
      text,
    ),
};
