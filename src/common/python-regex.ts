/** Translates Python's regular expressions, which metadata is written in, to JavaScript's. */

const GROUP_NAME = /^[\p{ID_Start}_]\p{ID_Continue}*$/u;
const CONTROLS: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };
const HEX_DIGITS: Readonly<Record<string, number>> = { x: 2, u: 4, U: 8 };
/** The members of `\d`, `\s` and `\w`: for any text, and under the ASCII flag. */
const CATEGORIES: Readonly<Record<string, readonly [string, string]>> = {
  d: ['\\p{Nd}', '0-9'],
  s: ['\\p{White_Space}\\x1c-\\x1f', '\\t-\\r '],
  w: ['\\p{L}\\p{N}_', '\\w'],
};
const LAST_CASED_CHARACTER = 0x1e943;

/** A character, or the source of a class of them. */
type Member = number | string;

function quote(code: number): string {
  const character = String.fromCodePoint(code);
  return /\w/.test(character) ? character : `\\u{${code.toString(16)}}`;
}

/**
 * The inside of a class that holds a range. Cases are spelled out, since JavaScript cannot ignore
 * them in a part.
 */
function range(low: number, high: number, flags: string): string {
  let source = low === high ? quote(low) : `${quote(low)}-${quote(high)}`;
  if (!flags.includes('i')) return source;
  for (
    let code = low;
    code <= Math.min(high, flags.includes('a') ? 0x7f : LAST_CASED_CHARACTER);
    code++
  ) {
    const character = String.fromCodePoint(code);
    for (const other of [character.toLowerCase(), character.toUpperCase()])
      if (other !== character && other.length === character.length)
        source += quote(other.codePointAt(0) ?? code);
  }
  return source;
}

function literal(code: number, flags: string): string {
  return flags.includes('i') ? `[${range(code, code, flags)}]` : quote(code);
}

function category(letter: string, flags: string): string | undefined {
  const members = CATEGORIES[letter.toLowerCase()]?.[flags.includes('a') ? 1 : 0];
  return members && `[${letter < 'a' ? '^' : ''}${members}]`;
}

class Translator {
  private offset = 0;
  /**
   * Every group gets a name, because the groups that stand in for atomic ones would shift the
   * numbers.
   */
  private readonly groups: string[] = [];
  private readonly closed = new Set<string>();
  private atomics = 0;
  /**
   * Whether all of the pattern ignores the case of any letter, so that JavaScript's own flag can.
   */
  private caseless = false;

  constructor(private readonly pattern: string) {}

  translate(anchored: boolean): RegExp {
    let flags = '';
    for (let found; (found = this.skipFiller(flags) ?? this.take(/\(\?([aiLmsux]+)\)/y));)
      flags += found[1];
    this.checkFlags(flags);
    this.caseless = flags.includes('i') && !flags.includes('a');
    const source = this.alternatives(flags);
    if (this.offset < this.pattern.length) this.reject('this ")" closes no group');
    return new RegExp(anchored ? `^(?:${source})` : source, this.caseless ? 'iu' : 'u');
  }

  private reject(reason: string, offset = this.offset): never {
    throw new SyntaxError(`${reason} (character ${Math.min(offset + 1, this.pattern.length)})`);
  }

  private take(expected: RegExp): RegExpExecArray | null {
    expected.lastIndex = this.offset;
    const found = expected.exec(this.pattern);
    if (found) this.offset = expected.lastIndex;
    return found;
  }

  private character(ifMissing: string): string {
    return this.take(/[^]/uy)?.[0] ?? this.reject(ifMissing);
  }

  private skipFiller(flags: string): undefined {
    while (
      this.take(/\(\?#(?:\\[^]|[^\\)])*\)/y) ||
      (flags.includes('x') && this.take(/[\t-\r ]+|#(?:\\[^]|[^\\\n])*/y))
    );
  }

  private checkFlags(flags: string): void {
    if (flags.includes('L')) this.reject('the flag L is only for bytes');
    if (flags.includes('a') && flags.includes('u'))
      this.reject('the flags a and u exclude each other');
  }

  private alternatives(flags: string): string {
    let source = '';
    for (;;) {
      this.skipFiller(flags);
      if (this.offset === this.pattern.length || this.pattern[this.offset] === ')') return source;
      if (this.quantifier()) this.reject('there is nothing here to repeat', this.offset - 1);
      source +=
        this.take(/\|/y)?.[0] ?? this.anchor(flags) ?? this.repeated(this.atom(flags), flags);
    }
  }

  /** A brace that does not open a well-formed count is an ordinary character. */
  private quantifier(): string | undefined {
    const found = this.take(/[*+?]|\{(?!\})([0-9]*)(,?)([0-9]*)\}/y);
    if (found?.[1] === undefined) return found?.[0];
    const [, least, comma = '', most = ''] = found;
    if (most && Number(most) < Number(least))
      this.reject('the least count is above the greatest', found.index);
    return `{${least || 0}${comma}${most}}`;
  }

  private repeated(atom: string, flags: string): string {
    this.skipFiller(flags);
    const quantifier = this.quantifier();
    if (!quantifier) return atom;
    const source = `(?:${atom})${quantifier}`;
    return this.take(/\+/y) ? this.atomic(source) : source + (this.take(/\?/y)?.[0] ?? '');
  }

  private atomic(source: string): string {
    const name = `$atomic${this.atomics++}`;
    return `(?=(?<${name}>${source}))\\k<${name}>`;
  }

  private anchor(flags: string): string | undefined {
    const found = this.take(/[$^]|\\[AZbB]/y)?.[0];
    if (!found) return undefined;
    if (found === '^') return flags.includes('m') ? '(?<=^|\\n)' : '^';
    if (found === '$') return flags.includes('m') ? '(?=\\n|$)' : '(?=\\n?$)';
    if (found === '\\A') return '^';
    if (found === '\\Z') return '$';
    const word = category('w', flags);
    const edge = `(?<=${word})(?!${word})|(?<!${word})(?=${word})`;
    return found === '\\b' ? `(?:${edge})` : `(?!${edge}|^$)`;
  }

  private atom(flags: string): string {
    if (this.take(/\./y)) return flags.includes('s') ? '[^]' : '[^\\n]';
    if (this.take(/\[/y)) return this.characterClass(flags);
    if (this.take(/\(/y)) return this.group(flags);
    // Three octal digits are a character; one or two digits name a group.
    const reference = this.take(/\\(?![0-7]{3})([1-9][0-9]?)/y);
    if (reference) return this.reference(this.groups[Number(reference[1]) - 1]);
    const member = this.member(flags);
    return typeof member === 'number' ? literal(member, flags) : member;
  }

  private reference(name: string | undefined): string {
    if (name === undefined || !this.closed.has(name))
      this.reject('this refers to no finished group', this.offset - 1);
    return `\\k<${name}>`;
  }

  private member(flags: string): Member {
    const start = this.offset;
    const first = this.character('a "[" is never closed');
    if (first !== '\\') return first.codePointAt(0) ?? 0;
    const octal = this.take(/[0-7]{1,3}/y)?.[0];
    if (octal)
      return parseInt(octal, 8) <= 0xff
        ? parseInt(octal, 8)
        : this.reject(`\\${octal} is above \\377`, start);
    const letter = this.character('the pattern ends with a backslash');
    const digits = HEX_DIGITS[letter];
    if (digits) {
      const code = parseInt(this.take(new RegExp(`[0-9a-f]{${digits}}`, 'iy'))?.[0] ?? '', 16);
      return code <= 0x10ffff
        ? code
        : this.reject(
            `\\${letter} needs a character's code in ${digits} hexadecimal digits`,
            start,
          );
    }
    if (!/[a-zA-Z0-9]/.test(letter)) return letter.codePointAt(0) ?? 0;
    if (letter === 'N')
      this.reject('characters by name are not supported: write the character itself', start);
    return (
      CONTROLS[letter] ??
      category(letter, flags) ??
      this.reject(`\\${letter} is not a known escape`, start)
    );
  }

  private characterClass(flags: string): string {
    const negated = this.take(/\^/y);
    const categories: string[] = [];
    let characters = '';
    do {
      const start = this.offset;
      const low = this.member(flags);
      const high = this.take(/-(?!\])/y) ? this.member(flags) : undefined;
      if (high === undefined && typeof low === 'string') categories.push(low);
      else if (typeof low === 'number' && typeof high !== 'string' && low <= (high ?? low))
        characters += range(low, high ?? low, flags);
      else
        this.reject(
          `${this.pattern.slice(start, this.offset)} is not a range of characters`,
          start,
        );
    } while (!this.take(/\]/y));
    if (!categories.length) return `[${negated ? '^' : ''}${characters}]`;
    return `(?${negated ? '!' : '='}[${characters}]|${categories.join('|')})[^]`;
  }

  private group(flags: string): string {
    const start = this.offset - 1;
    const body = (inner = flags): string => {
      const source = this.alternatives(inner);
      return this.take(/\)/y) ? source : this.reject('this "(" is never closed', start);
    };
    const named = this.take(/\?P<([^>]*)>/y)?.[1];
    if (named !== undefined && !GROUP_NAME.test(named))
      this.reject(`"${named}" is not a valid group name`, start);
    if (named !== undefined && this.groups.includes(named))
      this.reject(`two groups are named "${named}"`, start);
    if (named !== undefined || !this.take(/\?/y)) {
      const name = named ?? `$${this.groups.length + 1}`;
      this.groups.push(name);
      const source = body();
      this.closed.add(name);
      return `(?<${name}>${source})`;
    }
    const reference = this.take(/P=([^$)]*)\)/y);
    if (reference) return this.reference(reference[1]);
    const plain = this.take(/:|<?[=!]/y);
    if (plain) return `(?${plain[0]}${body()})`;
    if (this.take(/>/y)) return this.atomic(body());
    const scoped = this.take(/([aiLmsux]*)(?:-([imsx]+))?:/y);
    if (scoped) return `(?:${body(this.scopedFlags(flags, scoped[1] ?? '', scoped[2] ?? ''))})`;
    if (this.take(/[aiLmsux]+\)/y))
      this.reject('flags for the whole pattern must come at its start', start);
    if (this.take(/\(/y))
      this.reject('conditional groups are not supported: write the alternatives out', start);
    return this.reject('this "(?" starts no known kind of group', start);
  }

  private scopedFlags(outer: string, on: string, off: string): string {
    this.checkFlags(on);
    if ([...off].some((flag) => on.includes(flag))) this.reject('a flag is turned both on and off');
    if (off.includes('i') || on.includes('a')) this.caseless = false;
    const dropped = on.includes('u') ? `${off}a` : off;
    return [...outer].filter((flag) => !dropped.includes(flag)).join('') + on;
  }
}

/**
 * A RegExp that finds what Python's `re.search` does, or with `match`, what `re.match` does. Throws
 * a SyntaxError that gives the reason if the pattern is invalid. Unlike in Python, a reference to a
 * group that took no part matches the empty string, and a lookbehind may vary in length.
 */
export function pythonRegex(pattern: string, method: 'search' | 'match' = 'search'): RegExp {
  return new Translator(pattern).translate(method === 'match');
}
