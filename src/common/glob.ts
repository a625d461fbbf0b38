import fs from 'node:fs';
import path from 'node:path';
import { byText } from './text.js';

// Python's glob, which libraries for Node's do not match: `**` is one level, and braces and
// backslashes are ordinary.
const MAGIC = /[*?[]/;

export function hasMagic(pattern: string): boolean {
  return MAGIC.test(pattern);
}

/** Matches one file name against one part of a pattern. */
export function namePattern(part: string): RegExp {
  const source = part.replace(
    /\[(!?)(\][^\]]*|[^\]]+)\]|\*+|[^]/gu,
    (token, negation: string | undefined, members: string | undefined) => {
      if (members !== undefined && !(members === '!' && !negation))
        return `[${negation ? '^' : ''}${characterClass(members)}]`;
      if (token.startsWith('*')) return '.*';
      return token === '?' ? '.' : token.replace(/[$()+./[\\\]^{|}]/g, '\\$&');
    },
  );
  return new RegExp(`^${source}$`, 'su');
}

function characterClass(members: string): string {
  const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  return members.replace(/([^])-([^])|[^]/gu, (token, low?: string, high?: string) => {
    if (low === undefined || high === undefined) return literal(token);
    return low <= high ? `${literal(low)}-${literal(high)}` : '';
  });
}

/** Node puts this in place of the bytes of a name that are not UTF-8. */
const UNDECODED = '\uFFFD';

/** The real paths that Node shows as this one. */
function rawPaths(file: string): Buffer[] {
  if (!file.includes(UNDECODED)) return [Buffer.from(file)];
  return rawPaths(path.dirname(file)).flatMap((parent) =>
    rawListing(parent)
      .filter((name) => name.toString() === path.basename(file))
      .map((name) => Buffer.concat([parent, Buffer.from('/'), name])),
  );
}

function rawListing(directory: Buffer): Buffer[] {
  try {
    return fs.readdirSync(directory, 'buffer');
  } catch {
    return [];
  }
}

function listing(directory: string): string[] {
  if (directory.includes(UNDECODED)) return rawPaths(directory).flatMap(rawListing).map(String);
  try {
    return fs.readdirSync(directory);
  } catch {
    return [];
  }
}

const exists = (file: string): boolean =>
  file.includes(UNDECODED) ? rawPaths(file).length > 0 : fs.existsSync(file);

/**
 * The paths that match an absolute pattern, sorted. Wildcards skip names that start with a dot. A
 * path that is not UTF-8 is listed with U+FFFD in it, and cannot be opened.
 */
export function glob(
  pattern: string,
  list: (directory: string) => readonly string[] = listing,
): string[] {
  let found = [''];
  const parts = pattern.split('/').slice(1);
  for (const part of parts) {
    if (!hasMagic(part)) {
      found = found.map((parent) => `${parent}/${part}`);
      continue;
    }
    const matcher = namePattern(part);
    const wanted = (name: string): boolean =>
      (part.startsWith('.') || !name.startsWith('.')) && matcher.test(name);
    found = found.flatMap((parent) =>
      list(parent || '/')
        .filter(wanted)
        .map((name) => `${parent}/${name}`),
    );
  }
  return (hasMagic(parts.at(-1) ?? '') ? found : found.filter(exists)).sort(byText);
}

/** A `list` for `glob` that reads each directory once. */
export function rememberingListings(): (directory: string) => readonly string[] {
  const known = new Map<string, string[]>();
  return (directory) =>
    known.get(directory) ?? known.set(directory, listing(directory)).get(directory) ?? [];
}

/** The deepest folder that holds everything the pattern can match. */
export function fixedPrefix(pattern: string): string {
  const at = pattern.search(MAGIC);
  return at < 0 ? pattern : path.dirname(`${pattern.slice(0, at)}x`);
}
