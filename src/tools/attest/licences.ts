import { createRequire } from 'node:module';

const load = createRequire(import.meta.url);
const byLowerCase = (...lists: string[]): Map<string, string> =>
  new Map(lists.flatMap((name) => load(name) as string[]).map((id) => [id.toLowerCase(), id]));
const LICENCES = byLowerCase('spdx-license-ids', 'spdx-license-ids/deprecated.json');
const EXCEPTIONS = byLowerCase('spdx-exceptions');

export interface Licence {
  /** An SPDX licence expression, or NOASSERTION. */
  readonly expression: string;
  /** By `LicenseRef-` id: the names in it that SPDX does not list, as the recipe wrote them. */
  readonly unlisted: ReadonlyMap<string, string>;
  /** The text was no expression, so all of it stands as one unlisted name. */
  readonly malformed: boolean;
}

const OPERATORS: Readonly<Record<string, string>> = {
  '&': 'AND',
  '|': 'OR',
  AND: 'AND',
  OR: 'OR',
  WITH: 'WITH',
};
const operatorOf = (token: string): string | undefined =>
  Object.hasOwn(OPERATORS, token.toUpperCase()) ? OPERATORS[token.toUpperCase()] : undefined;

/** Also knows the older spellings, such as `GPLv2+`, `LGPL-2.1` and `Apachev2`. */
function listedId(name: string): string | undefined {
  const [, family, major, minor = '.0', later] =
    /^(.+?)(?:-?v|-)(\d)(\.\d)?(\+)?$/i.exec(name) ?? [];
  const versioned = `${family}-${major}${minor}`;
  const candidates = family ? [`${versioned}-${later ? 'or-later' : 'only'}`, name] : [name];
  const exact = candidates.map((each) => LICENCES.get(each.toLowerCase())).find(Boolean);
  const base = family && LICENCES.get(versioned.toLowerCase());
  return exact ?? (base ? `${base}${later ?? ''}` : undefined);
}

function listedWithException(name: string, exception: string): string | undefined {
  const id = listedId(name);
  const version = /\d\.\d/.exec(id ?? '')?.[0];
  const spellings = [exception, `${exception}-${version}`, `${exception}-2.0`];
  const found = spellings.map((each) => EXCEPTIONS.get(each.toLowerCase())).find(Boolean);
  return id && found && `${id} WITH ${found}`;
}

class Translation {
  readonly unlisted = new Map<string, string>();
  #at = 0;

  constructor(private readonly tokens: readonly string[]) {}

  get finished(): boolean {
    return this.#at === this.tokens.length;
  }

  /** `&` binds tighter than `|`, as AND does. Names with nothing between them all apply. */
  expression(): string | undefined {
    let text = this.#term();
    while (text !== undefined && !this.finished && this.tokens[this.#at] !== ')') {
      const operator = operatorOf(this.tokens[this.#at] ?? '');
      if (operator) this.#at += 1;
      const next = operator === 'WITH' ? undefined : this.#term();
      text = next && `${text} ${operator ?? 'AND'} ${next}`;
    }
    return text;
  }

  reference(name: string): string {
    const id = `LicenseRef-${name.replace(/^LicenseRef-(?=.)/, '').replace(/[^A-Za-z0-9.-]+/g, '-')}`;
    this.unlisted.set(id, name);
    return id;
  }

  #term(): string | undefined {
    const token = this.tokens[this.#at++];
    if (token === undefined || token === ')' || operatorOf(token)) return undefined;
    if (token === '(') {
      const inner = this.expression();
      return inner && this.tokens[this.#at++] === ')' ? `(${inner})` : undefined;
    }
    if (operatorOf(this.tokens[this.#at] ?? '') === 'WITH') {
      const exception = this.tokens[(this.#at += 2) - 1];
      return (
        exception &&
        (listedWithException(token, exception) ?? this.reference(`${token} WITH ${exception}`))
      );
    }
    const [, name = '', exception = ''] = /^(.+)-with-(.+)$/i.exec(token) ?? [];
    return listedId(token) ?? listedWithException(name, exception) ?? this.reference(token);
  }
}

/** From the value of LICENSE, in BitBake's notation or in SPDX's. */
export function translateLicence(text: string): Licence {
  const tokens = text.match(/[()&|]|[^\s()&|]+/g) ?? [];
  if (tokens.length === 0)
    return { expression: 'NOASSERTION', unlisted: new Map(), malformed: false };
  const translation = new Translation(tokens);
  const expression = translation.expression();
  if (expression && translation.finished)
    return { expression, unlisted: translation.unlisted, malformed: false };
  const whole = new Translation([]);
  return { expression: whole.reference(text), unlisted: whole.unlisted, malformed: true };
}
