import { fail } from './diagnostic.js';

/** Epoch, version and revision, as a recipe's PE, PV and PR. */
export interface Version {
  readonly pe: string;
  readonly pv: string;
  readonly pr: string;
}

const TOKEN = /[0-9]+|[a-zA-Z]+|[^]/gu;

/**
 * Where two versions first differ, a tilde comes first, then the end of the text, numbers, words
 * and punctuation.
 */
function rank(token: string | undefined): number {
  if (token === '~') return 0;
  if (token === undefined) return 1;
  if (/^[0-9]/.test(token)) return 2;
  return /^[a-zA-Z]/.test(token) ? 3 : 4;
}

function order<T extends string | bigint>(a: T, b: T): number {
  return a < b ? -1 : Number(a > b);
}

function compareText(a: string, b: string): number {
  const left = a.match(TOKEN) ?? [];
  const right = b.match(TOKEN) ?? [];
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const [x, y] = [left[index], right[index]];
    if (x === undefined || y === undefined || rank(x) !== rank(y))
      return Math.sign(rank(x) - rank(y));
    const result = rank(x) === 2 ? order(BigInt(x), BigInt(y)) : order(x, y);
    if (result) return result;
  }
  return 0;
}

function epoch({ pe, pv }: Version): bigint {
  if (/^\s*([+-]?[0-9]+)?\s*$/.test(pe)) return BigInt(pe);
  return fail('bad-version', `the epoch of version ${pe}:${pv} is not a number`, {
    remedy: 'Use a whole number, as in PE = "1".',
  });
}

/** Reads `[PE:]PV[-PR]`. */
function parseVersion(version: string | Version): Version {
  if (typeof version !== 'string') return version;
  const [, pe = '', pv = '', pr = ''] =
    /^[ <>=]*(?:([^:]*):)?(.*?)(?:-([^-]*?))?[ <>=]*$/s.exec(version) ?? [];
  return { pe, pv, pr };
}

/** -1, 0 or 1, as `a` is older than, the same as or newer than `b`. */
export function compareVersions(a: string | Version, b: string | Version): number {
  const [left, right] = [parseVersion(a), parseVersion(b)];
  return (
    order(epoch(left), epoch(right)) ||
    compareText(left.pv, right.pv) ||
    compareText(left.pr, right.pr)
  );
}

/** BitBake's way to print a version: the colon is there even with no epoch. */
export function formatVersion({ pe, pv, pr }: Version): string {
  return `${pe}:${pv}-${pr}`;
}

/** The results of `compareVersions` that each operator accepts. */
const OPERATORS: ReadonlyMap<string, readonly number[]> = new Map([
  ['=', [0]],
  ['==', [0]],
  ['!=', [-1, 1]],
  ['<', [-1]],
  ['<<', [-1]],
  ['<=', [-1, 0]],
  ['=<', [-1, 0]],
  ['>', [1]],
  ['>>', [1]],
  ['>=', [0, 1]],
  ['=>', [0, 1]],
]);
const OPERATOR_REMEDY =
  'Write a constraint as "name (>= 1.2)", with one of =, !=, <, <=, > and >=.';

export function satisfies(version: string, operator: string, wanted: string): boolean {
  const accepted = OPERATORS.get(operator);
  if (!accepted)
    fail('bad-constraint', `"${operator}" is not a version comparison`, {
      remedy: OPERATOR_REMEDY,
    });
  return accepted.includes(compareVersions(version, wanted));
}

/** A parenthesis opens a constraint only at the start of a word, so `perl(strict)` is a name. */
const ENTRY = /\(([^]*?)(?:\)(?!\S)|$)|\S+/g;

/** The names in a list like `a (>= 1) b`, in order, repeats included. */
export function dependencyNames(text: string): string[] {
  return text.match(ENTRY)?.filter((entry) => !entry.startsWith('(')) ?? [];
}

/** Each name in a list like `a (>= 1), b`, in order, with its constraints in the form `>= 1`. */
export function dependencyConstraints(text: string): Map<string, string[]> {
  const result = new Map<string, string[]>();
  let current: string[] | undefined;
  for (const [entry, inside] of text.replaceAll(',', '').matchAll(ENTRY)) {
    if (inside === undefined) {
      current = result.get(entry) ?? [];
      result.set(entry, current);
      continue;
    }
    const [, operator, version = ''] = /^\s*([<>=!]=|=[<>]|<<|>>|[<>=])([^]*)$/.exec(inside) ?? [];
    if (!operator || !current)
      fail(
        'bad-constraint',
        `the constraint "${entry}" has no ${current ? 'comparison' : 'name before it'}`,
        {
          remedy: OPERATOR_REMEDY,
        },
      );
    if (version.trim()) current.push(`${operator} ${version.trim()}`);
  }
  return result;
}
