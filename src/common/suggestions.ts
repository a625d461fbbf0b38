import { distance } from 'fastest-levenshtein';
import { byText } from './text.js';

/** The edit distance. Swapping two adjacent letters counts as one edit. */
function editDistance(a: string, b: string): number {
  const edits = distance(a, b);
  const at = edits === 2 ? a.split('').findIndex((letter, index) => letter !== b[index]) : -1;
  return at >= 0 && `${a.slice(0, at)}${a[at + 1]}${a[at]}${a.slice(at + 2)}` === b ? 1 : edits;
}

/** The known names most like a mistyped one; failing that, those that it is a part of. */
export function namesLike(name: string, known: Iterable<string>): string[] {
  // A prefix that all tasks or all flags have, such as `do_`, is ignored.
  const bare = (text: string): string => text.toLowerCase().replace(/^(do_|--?)/, '');
  const typed = bare(name);
  const others = [...new Set(known)]
    .filter((other) => other !== name)
    .map((other) => ({ other, text: bare(other), edits: editDistance(typed, bare(other)) }))
    .sort((a, b) => a.edits - b.edits || byText(a.other, b.other));
  const close = others.filter(
    ({ text, edits }) => edits <= 0.4 * Math.max(typed.length, text.length),
  );
  const containing = typed.length >= 3 ? others.filter(({ text }) => text.includes(typed)) : [];
  return (close.length > 0 ? close : containing).slice(0, 3).map(({ other }) => other);
}

/** A line that suggests these names. Empty if there are none. */
export const suggestionLine = (names: readonly string[]): string[] =>
  names.length > 0 ? [`did you mean ${names.join(', ')}?`] : [];

export function didYouMean(name: string, known: Iterable<string>): string[] {
  return suggestionLine(namesLike(name, known));
}
