import { eastAsianWidth } from 'get-east-asian-width';

const ASCII = /^[ -~]*$/;

function graphemes(text: string): string[] {
  return ASCII.test(text)
    ? [...text]
    : Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment);
}

function columnsOf(grapheme: string): number {
  if (/^[\p{M}\p{Cf}]+$/u.test(grapheme)) return 0;
  return /\p{Emoji_Presentation}|\uFE0F/u.test(grapheme)
    ? 2
    : eastAsianWidth(grapheme.codePointAt(0) ?? 0);
}

/** How many of a terminal's columns one line of text takes. */
export function widthOf(text: string): number {
  return ASCII.test(text)
    ? text.length
    : graphemes(text).reduce((sum, grapheme) => sum + columnsOf(grapheme), 0);
}

function leading(parts: readonly string[], columns: number): string[] {
  let used = 0;
  const end = parts.findIndex((part) => (used += columnsOf(part)) > columns);
  return parts.slice(0, end < 0 ? undefined : end);
}

/** Cuts the middle out of a text that is too wide, since both ends of `recipe:do_task` matter. */
export function shortened(text: string, columns: number, mark: string): string {
  if (widthOf(text) <= columns) return text;
  const room = columns - widthOf(mark);
  const parts = graphemes(text);
  if (room < 2) return leading(parts, columns).join('');
  const end = leading(parts.toReversed(), Math.floor(room / 2))
    .reverse()
    .join('');
  return leading(parts, room - widthOf(end)).join('') + mark + end;
}

export const padded = (text: string, columns: number): string =>
  text + ' '.repeat(Math.max(0, columns - widthOf(text)));
