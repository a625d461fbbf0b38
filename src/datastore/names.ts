import { fail } from '../common/diagnostic.js';
import { LIMITS } from '../common/limits.js';
import { hasLegacyEdit, SEPARATORS, type Dialect } from '../syntax/dialect.js';

export type EditKind = 'append' | 'prepend' | 'remove';

/** `name` stands in for a shorter name while all of `overrides` are active. */
export interface Variant {
  readonly name: string;
  readonly overrides: readonly string[];
  /**
   * The overrides as written. In the legacy dialect one override may itself contain the separator.
   */
  readonly suffix: string;
}

/** What the suffixes of a variable's name mean. */
export interface NameShape {
  /** Set for `A:append:x`: the name is no variable but a conditional change to `target`. */
  readonly edit:
    | { readonly target: string; readonly kind: EditKind; readonly conditions: readonly string[] }
    | undefined;
  /** For `A:x:y`, the names it may stand in for: `A:x` and `A`. */
  readonly bases: readonly { readonly base: string; readonly variant: Variant }[];
  /** Whether a modern build has the name in the legacy dialect. */
  readonly foreign: boolean;
}

const GENERATION = 8000;

/**
 * Analyses names in one dialect. The same few thousand recur in every recipe, so answers are kept.
 */
export class Names {
  readonly dialect: Dialect;
  readonly separator: string;
  readonly #edit: RegExp;
  /**
   * Names of one recipe's packages never come again, so only those used in this generation or the
   * last are kept.
   */
  #shapes = new Map<string, NameShape>();
  #older = new Map<string, NameShape>();

  constructor(dialect: Dialect) {
    this.dialect = dialect;
    this.separator = SEPARATORS[dialect];
    this.#edit = new RegExp(
      `${this.separator}(append|prepend|remove)(?:${this.separator}([^A-Z]*))?$`,
    );
  }

  /** The name under which a variable is stored. The legacy dialect reads `A:x` as `A_x`. */
  spell(name: string): string {
    return this.dialect === 'legacy' && name.includes(':') ? name.replaceAll(':', '_') : name;
  }

  shape(name: string): NameShape {
    let shape = this.#shapes.get(name);
    if (shape) return shape;
    shape = this.#older.get(name) ?? this.#analyse(name);
    if (this.#shapes.size >= GENERATION) [this.#older, this.#shapes] = [this.#shapes, new Map()];
    this.#shapes.set(name, shape);
    return shape;
  }

  #analyse(name: string): NameShape {
    if (name.length > LIMITS.nameLength)
      fail(
        'name-length',
        `the name ${name.slice(0, 40)}… is longer than ${LIMITS.nameLength} characters`,
        {
          remedy: 'Shorten it.',
        },
      );
    const match = this.#edit.exec(name);
    const conditions = match?.[2] ? match[2].split(this.separator) : [];
    return {
      edit: match
        ? { target: name.slice(0, match.index), kind: match[1] as EditKind, conditions }
        : undefined,
      bases: this.#bases(name),
      foreign: this.dialect === 'modern' && hasLegacyEdit(name),
    };
  }

  /**
   * Overrides start with a lower-case letter or digit; the first part from the right that does not
   * ends the run.
   */
  #bases(name: string): NameShape['bases'] {
    const bases = [];
    for (
      let at = name.lastIndexOf(this.separator);
      at > 0;
      at = name.lastIndexOf(this.separator, at - 1)
    ) {
      const suffix = name.slice(at + 1);
      if (!/^[a-z\d]/.test(suffix)) break;
      bases.push({
        base: name.slice(0, at),
        variant: { name, suffix, overrides: suffix.split(this.separator) },
      });
    }
    return bases;
  }
}
