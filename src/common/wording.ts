// The report's page runs these too, so nothing here may need Node.

const escaped = (control: string): string =>
  `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`;

/**
 * Text from recipes and tasks must not be able to steer the terminal. Colours are dropped, and
 * other controls shown.
 */
export function printable(text: string): string {
  // eslint-disable-next-line no-control-regex
  return text.replace(/\x1b\[[\d;]*[mK]|\r(?=\n|$)/g, '').replace(/[^\P{Cc}\n\t]/gu, escaped);
}

/** The same for a log, in which each state of a progress meter becomes a line. */
export function printableLog(text: string): string {
  return printable(text.replace(/\r+\n?/g, '\n'));
}

/** The same for text that must keep to its place in one line. */
export function oneLine(text: string): string {
  return printable(text)
    .replace(/[\n\t\u2028\u2029]/g, ' ')
    .replace(/\p{Bidi_Control}/gu, '');
}

/** For the content or the attributes of XML and HTML. */
export function markupText(text: string): string {
  return printable(text)
    .replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`)
    .replace(/[\p{Cs}\uFFFE\uFFFF]/gu, '\uFFFD');
}

/** JSON that is safe in a terminal, a page's script element and a CI service's log. */
export function inertJson(value: unknown): string {
  return JSON.stringify(value).replace(
    /[<\x7f-\x9f\u2028\u2029]|#(?=#\[)/g,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function duration(milliseconds: number): string {
  const seconds = milliseconds / 1000;
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes} min ${Math.floor(seconds % 60)} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** What follows a task's name if it ran on another machine. */
export const onNode = (node: string | undefined): string => (node ? ` on ${node}` : '');

/** The two parts of `recipe:do_task`. */
export function splitLabel(label: string): [recipe: string, task: string] {
  const at = label.lastIndexOf(':');
  return [label.slice(0, Math.max(at, 0)), label.slice(at + 1)];
}
