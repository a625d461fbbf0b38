import type { Diagnostic, Position } from '../common/diagnostic.js';
import { releaseHas, type Release } from '../common/release.js';

/** Modern is BitBake 2.x (`VAR:append`); legacy is 1.46 (`VAR_append`). */
export type Dialect = 'modern' | 'legacy';

export function dialectOf(release: Release): Dialect {
  return releaseHas(release, 'colonOverrides') ? 'modern' : 'legacy';
}

export const SEPARATORS: Readonly<Record<Dialect, string>> = { modern: ':', legacy: '_' };

/** Old name to new name. */
export const RENAMED_VARIABLES: Readonly<Record<string, string>> = {
  BB_ENV_WHITELIST: 'BB_ENV_PASSTHROUGH',
  BB_ENV_EXTRAWHITE: 'BB_ENV_PASSTHROUGH_ADDITIONS',
  BB_HASHBASE_WHITELIST: 'BB_BASEHASH_IGNORE_VARS',
  BB_HASHCONFIG_WHITELIST: 'BB_HASHCONFIG_IGNORE_VARS',
  BB_HASHTASK_WHITELIST: 'BB_TASKHASH_IGNORE_TASKS',
  BB_SETSCENE_ENFORCE_WHITELIST: 'BB_SETSCENE_ENFORCE_IGNORE_TASKS',
  MULTI_PROVIDER_WHITELIST: 'BB_MULTI_PROVIDER_ALLOWED',
};

const OLD_NAMES = new Map(
  Object.entries(RENAMED_VARIABLES).map(([old, current]) => [current, old]),
);

/** Reads a list setting under both of its names. */
export function underBothNames(
  name: string,
  read: (name: string) => string | undefined,
): string | undefined {
  const old = OLD_NAMES.get(name);
  const values = [read(name), old && read(old)].filter((value) => value !== undefined);
  return values.length > 0 ? values.join(' ') : undefined;
}

const LEGACY_EDIT = /_(append|prepend|remove)/;

/** Whether a name has an append, prepend or removal in the legacy dialect's spelling. */
export function hasLegacyEdit(name: string): boolean {
  return LEGACY_EDIT.test(name) && !name.startsWith('__anon_');
}

const colons = (text: string): string =>
  text.replace(/\$\{[^}]*\}|_/g, (part) => (part === '_' ? ':' : part));

function modernName(name: string): string {
  const at = name.search(LEGACY_EDIT);
  if (at < 0) return name;
  // Lower-case parts after an upper-case name are overrides too; in a function's name they cannot
  // be told apart.
  const base = name
    .slice(0, at)
    .replace(
      /^([A-Z][A-Z\d_]*?)(_[a-z$].*)$/,
      (_, stem: string, rest: string) => stem + colons(rest),
    );
  return base + colons(name.slice(at));
}

const STATEMENT_START = String.raw`^(?=\S{1,300}\s|\S{1,300}$)(?:(?:export|python|fakeroot)[ \t]+(?=\S{1,300}(?!\S))){0,3}`;
const STATEMENT_END = String.raw`\s*(?:[?:+.]*=[+.]?\s*["']|\(\s*\)\s*\{)`;
const signOf = (name: string): RegExp => new RegExp(STATEMENT_START + name + STATEMENT_END, 'gm');
const SIGNS: Readonly<Record<Dialect, RegExp>> = {
  modern: signOf(String.raw`[\w$\{\}/.+-]+(?::[\w$\{\}.+-]+)+`),
  legacy: signOf(
    String.raw`(?:[\w$\{\}/.+-]+_(?:append|prepend|remove)|R(?:DEPENDS|PROVIDES|RECOMMENDS)_)[\w$\{\}.+-]*`,
  ),
};

/** The dialect that most statements in these texts are written in. */
export function prevailingDialect(texts: Iterable<string>): Dialect {
  let lead = 0;
  for (const text of texts)
    lead += (text.match(SIGNS.legacy)?.length ?? 0) - (text.match(SIGNS.modern)?.length ?? 0);
  return lead > 0 ? 'legacy' : 'modern';
}

/** Says that a name in a modern build is in the legacy dialect, and shows its line corrected. */
export function wrongDialect(name: string, position: Position | undefined): Diagnostic {
  const corrected = modernName(name);
  const column = position?.text?.includes(name) ? position.text.indexOf(name) + 1 : undefined;
  const line = column ? position?.text?.replace(name, () => corrected) : corrected;
  return {
    code: 'wrong-dialect',
    message: `${name} uses the legacy override syntax, but this build is in the modern (BitBake 2) dialect`,
    position: position && { ...position, column },
    details: [`write: ${line}`],
    remedy:
      'Correct the line, or set BAKEBOX_DIALECT=legacy if all of the metadata is written that way.',
  };
}
