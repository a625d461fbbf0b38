import { BakeboxError, fail } from '../common/diagnostic.js';
import { LIMITS } from '../common/limits.js';
import { words } from '../common/text.js';
import { releaseHas, type Release } from '../common/release.js';
import {
  expandText,
  ExpansionError,
  refuseLongValue,
  type Resolver,
  type Usage,
} from './expansion.js';
import type { HostReads } from './host-reads.js';
import type { Names } from './names.js';
import { Overrides } from './overrides.js';
import type { Entry, Table } from './table.js';
import type { Value } from './value.js';

const OVERRIDE_ROUNDS = 5;
const NO_REMOVALS: readonly string[] = [];

/** The Python that reading a datastore may need. */
export interface ReaderPython {
  evaluate(code: string): string | undefined;
  /** Applies the variable's `setVarFilter` expression, if it has one. */
  filter(name: string, text: string): string;
}

interface ReaderFamily {
  readonly release: Release;
  readonly names: Names;
  readonly hostReads: HostReads;
}

/**
 * A variable before expansion: the winning variant with its appends and prepends, and the removals
 * still to apply.
 */
interface Assembled {
  readonly value: Value;
  readonly removals: readonly string[];
}

/** A variable's unexpanded and expanded values, and what the expansion used. */
export interface Derivation extends Usage {
  readonly raw: Value;
  readonly value: Value;
  /** The `:remove` values that took something out. */
  readonly removals: readonly string[];
}

/**
 * Works out values from a table: overrides, edits and expansion. Remembers them until told of a
 * change.
 */
export class Reader implements Resolver {
  /** Reading any of these names, or `NAME[flag]`s, throws the error. */
  guard: { readonly names: ReadonlySet<string>; readonly error: Error } | undefined;
  readonly release: Release;
  readonly #table: Table;
  readonly #names: Names;
  readonly #python: ReaderPython;
  readonly #hostReads: HostReads;
  #values = new Map<string, Value>();
  /** The names among #values that took in something from the host. */
  #fromHost: Set<string> | undefined;
  #overrides: Overrides | undefined;
  /** The names that were read to find #overrides. A change to any other leaves it valid. */
  #overrideInputs: ReadonlySet<string> | undefined;
  #watching: Set<string> | undefined;
  #depth = 0;

  constructor(
    table: Table,
    python: ReaderPython,
    { release, names, hostReads }: ReaderFamily,
    parent?: Reader,
  ) {
    this.release = release;
    this.#names = names;
    this.#hostReads = hostReads;
    this.#table = table;
    this.#python = python;
    if (parent && !parent.#watching) {
      this.#overrides = parent.#overrides;
      this.#overrideInputs = parent.#overrideInputs;
    }
  }

  changed(name: string): void {
    if (this.#values.size > 0) this.#values = new Map();
    if (!this.#watching && this.#overrideInputs?.has(name))
      this.#overrides = this.#overrideInputs = undefined;
  }

  /** `flag` says that only this flag is wanted, or with the empty name, only flags. */
  find(given: string, flag?: string): Entry | undefined {
    const name = this.#names.spell(given);
    this.#watching?.add(name);
    if (this.guard?.names.has(flag === undefined ? name : `${name}[${flag}]`))
      throw this.guard.error;
    return this.#table.find(name);
  }

  /** Whether OVERRIDES depends on the name. Also true if OVERRIDES has not been computed yet. */
  overridesDependOn(name: string): boolean {
    return this.#watching !== undefined || (this.#overrideInputs?.has(name) ?? true);
  }

  /**
   * OVERRIDES may depend on overridden variables, so it is read again under its own result until it
   * settles.
   */
  overrides(): Overrides {
    if (this.#overrides) return this.#overrides;
    const inputs = (this.#watching = new Set());
    const { count } = this.#hostReads;
    let current = Overrides.NONE;
    try {
      for (let round = 0; round <= OVERRIDE_ROUNDS; round += 1) {
        this.#overrides = current;
        this.#values = new Map();
        const text = this.reference('OVERRIDES') ?? '';
        if (round > 0 && text === current.list.join(':')) {
          this.#overrideInputs = inputs;
          return current;
        }
        current = new Overrides(text.split(':'));
      }
      return fail(
        'unstable-overrides',
        `OVERRIDES never settles on one value; the last was "${current.list.join(':')}"`,
        {
          position: this.#table.find('OVERRIDES')?.origin,
          remedy:
            'A variable that OVERRIDES refers to has an override that switches itself off. Remove that override.',
        },
      );
    } catch (error) {
      this.#overrides = undefined;
      this.#values = new Map();
      throw error;
    } finally {
      this.#watching = undefined;
      // An override only chooses among values, and puts nothing of its own into them.
      this.#hostReads.count = count;
    }
  }

  raw(name: string, weak = true): Value {
    return this.#assemble(name, weak).value;
  }

  value(name: string, weak = true): Value {
    const known = weak ? this.#values.get(name) : undefined;
    if (known !== undefined) {
      if (this.#fromHost?.has(name)) this.#hostReads.count += 1;
      return known;
    }
    const { count } = this.#hostReads;
    const value = this.#finish(name, this.#assemble(name, weak));
    if (!weak) return value;
    this.#values.set(name, value);
    if (this.#hostReads.count === count) this.#fromHost?.delete(name);
    else (this.#fromHost ??= new Set()).add(name);
    return value;
  }

  derive(name: string): Derivation {
    const assembled = this.#assemble(name, true);
    const usage = { references: new Set<string>(), expressions: new Set<string>() };
    const removals: string[] = [];
    return {
      ...usage,
      raw: assembled.value,
      value: this.#finish(name, assembled, usage, removals),
      removals,
    };
  }

  /** Expands text on behalf of `owner`, the variable or flag that errors should name. */
  expand(text: string, owner?: string, usage?: Usage): string {
    if (!text.includes('${')) return text;
    this.#depth += 1;
    try {
      if (this.#depth > LIMITS.expansionDepth) {
        throw new ExpansionError({
          code: 'expansion-depth',
          message: `references nest more than ${LIMITS.expansionDepth} deep`,
          remedy: 'Shorten the chain, for example by fixing a value on the way with :=.',
        });
      }
      return expandText(text, this, usage);
    } catch (error) {
      throw this.#blame(error, owner);
    } finally {
      this.#depth -= 1;
    }
  }

  reference(name: string): string | undefined {
    const value = this.value(name);
    if (value === null || typeof value === 'string') return value ?? undefined;
    throw new ExpansionError({
      code: 'not-text',
      message: `${name} holds a Python object, not text`,
      remedy: `Pass a string to d.setVar('${name}', …).`,
    });
  }

  expression(code: string): string | undefined {
    return this.#python.evaluate(code);
  }

  #blame(error: unknown, owner: string | undefined): unknown {
    if (!(error instanceof BakeboxError)) return error;
    let blamed = error instanceof ExpansionError ? error : new ExpansionError(error.diagnostic);
    const position = owner === undefined ? undefined : this.#originOf(owner);
    if (position && !blamed.diagnostic.position) {
      const { chain } = blamed;
      blamed = new ExpansionError({ ...blamed.diagnostic, position });
      blamed.chain.push(...chain);
    }
    if (owner !== undefined) blamed.chain.unshift(owner);
    return blamed;
  }

  #originOf(owner: string): Entry['origin'] {
    const entry = this.#table.find(this.#names.spell(owner.replace(/\[.*/, '')));
    const variant = entry && this.#overrides?.choose(entry.variants);
    return variant ? this.#originOf(variant.name) : entry?.origin;
  }

  #assemble(name: string, weak: boolean): Assembled {
    const entry = this.find(name);
    if (!entry) return { value: null, removals: NO_REMOVALS };
    const own = entry.value !== undefined ? entry.value : weak ? (entry.weak ?? null) : null;
    if (entry.variants.length === 0 && entry.edits.length === 0) {
      if (entry.fromHost) this.#hostReads.count += 1;
      return { value: own, removals: NO_REMOVALS };
    }

    const variant = entry.variants.length > 0 ? this.overrides().choose(entry.variants) : undefined;
    const chosen = variant && this.#assemble(variant.name, true);
    let value = chosen?.value ?? own;
    if (entry.fromHost && value === own) this.#hostReads.count += 1;
    const removals: string[] = [];
    // A variant passes on only the removals that match something in its own value.
    if (variant && chosen?.removals.length) this.#finish(variant.name, chosen, undefined, removals);
    for (const { kind, text, conditions, fromHost } of entry.edits) {
      if (
        value === null &&
        kind !== 'remove' &&
        !releaseHas(this.release, 'inactiveAppendLeavesUnset')
      )
        value = '';
      if (typeof value === 'string') refuseLongValue(value.length + text.length);
      if (conditions.length > 0 && !this.overrides().allows(conditions)) continue;
      if (fromHost) this.#hostReads.count += 1;
      if (kind === 'remove') removals.push(text);
      else if (value !== null && typeof value !== 'string') this.#refuseEdit(name, kind);
      else value = kind === 'append' ? (value ?? '') + text : text + (value ?? '');
    }
    return { value, removals };
  }

  #refuseEdit(name: string, kind: string): never {
    return fail('not-text', `cannot ${kind} to ${name}: it holds a Python object, not text`, {
      position: this.#originOf(name),
    });
  }

  #finish(
    name: string,
    { value, removals }: Assembled,
    usage?: Usage,
    effective?: string[],
  ): Value {
    if (typeof value !== 'string') return value;
    let text = this.expand(value, name, usage);
    if (text && removals.length > 0) {
      const parts = text.split(/(\s)/);
      const unwanted = new Set<string>();
      for (const removal of new Set(removals)) {
        const listed = words(this.expand(removal, name));
        for (const word of listed) unwanted.add(word);
        if (effective && listed.some((word) => parts.includes(word))) effective.push(removal);
      }
      text = parts.filter((part) => !unwanted.has(part)).join('');
    }
    return text && this.#python.filter(name, text);
  }
}
