const OPENING = '${@';

/**
 * Where each `${@…}` starts and ends. A regular expression for this takes cubic time on unbalanced
 * text.
 */
export function findExpressions(
  text: string,
  allowsBraces: boolean,
): [start: number, end: number][] {
  const found: [number, number][] = [];
  let lineEnd = -1;
  for (let start = text.indexOf(OPENING); start >= 0;) {
    if (lineEnd < start) lineEnd = text.indexOf('\n', start);
    if (lineEnd < 0) lineEnd = text.length;
    const close = closingBrace(text, start + OPENING.length, lineEnd, allowsBraces);
    if (close !== undefined) found.push([start, close + 1]);
    start = text.indexOf(OPENING, close ?? lineEnd);
  }
  return found;
}

/**
 * The code is never empty. With `allowsBraces` it may hold one level of braces, if the line has
 * another } after them.
 */
function closingBrace(
  text: string,
  from: number,
  lineEnd: number,
  allowsBraces: boolean,
): number | undefined {
  let open = false;
  let last: number | undefined;
  for (let at = from; at < lineEnd; at += 1) {
    if (text[at] === '{') open = allowsBraces;
    if (text[at] !== '}' || at === from) continue;
    if (!open) return at;
    open = false;
    last = at;
  }
  return last;
}
