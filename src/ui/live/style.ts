import type { Environment } from '../../common/paths.js';

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;

export type Colour = keyof typeof CODES;

/** What a terminal can show. */
export interface Style {
  readonly colour: boolean;
  readonly unicode: boolean;
}

export function styleOf(env: Environment): Style {
  const locale = env['LC_ALL'] || env['LC_CTYPE'] || env['LANG'] || '';
  return { colour: !env['NO_COLOR'] && env['TERM'] !== 'dumb', unicode: /utf-?8/i.test(locale) };
}

export function painted(text: string, colour: Colour | undefined, style: Style): string {
  return style.colour && colour && text ? `\x1b[${CODES[colour]}m${text}\x1b[0m` : text;
}

const OPENINGS: readonly (readonly [RegExp, Colour])[] = [
  [/^(ERROR|Build failed):/, 'red'],
  [/^WARNING:/, 'yellow'],
  [/^(Build succeeded|Nothing to do):/, 'green'],
];

/** Colours the word that says what kind of message this is. */
export function highlighted(message: string, style: Style): string {
  return OPENINGS.reduce(
    (text, [pattern, colour]) => text.replace(pattern, (word) => painted(word, colour, style)),
    message,
  );
}
