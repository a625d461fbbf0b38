import { BakeboxError, fail, type Position } from '../common/diagnostic.js';
import { LIMITS } from '../common/limits.js';
import { byText } from '../common/text.js';
import { releaseHas, type Release } from '../common/release.js';
import { dialectOf, wrongDialect } from '../syntax/dialect.js';
import { refuseLongValue, type Usage } from './expansion.js';
import { HostReads } from './host-reads.js';
import { Names } from './names.js';
import { Reader, type Derivation } from './reader.js';
import { addStep, blankEntry, Table, type Entry } from './table.js';
import { isList, type Change, type Handler, type Scope, type Value } from './value.js';
import { hasVariant, withVariant } from './variant-list.js';

/** The Python that a datastore needs in order to expand values. */
export interface Evaluator {
  /**
   * The text of an inline expression's result, or undefined if the code has an unterminated string.
   */
  evaluate(code: string, store: Datastore): string | undefined;
  filter(expression: string, text: string, store: Datastore): string;
}

/** What all copies of a datastore share. */
export interface Family {
  readonly release: Release;
  readonly names: Names;
  readonly evaluator: Evaluator;
  readonly hostReads: HostReads;
  /** Whether to keep each variable's history, which costs time and memory. */
  readonly tracking: boolean;
  /** For the first look at the layer list, before the dialect is known. */
  readonly acceptForeignNames?: boolean;
  /** Sees each name that is assigned, and may refuse it. */
  checkName?: (name: string, position: Position | undefined) => void;
}

/**
 * Who makes a change, for the history. `written` is the operand, where that is not the resulting
 * value.
 */
export interface Cause {
  readonly position?: Position;
  readonly operation?: string;
  readonly written?: Value;
  /** The value took in something from the host's environment. */
  readonly fromHost?: boolean;
}

export function familyOf(release: Release, evaluator: Evaluator, tracking = false): Family {
  return {
    release,
    names: new Names(dialectOf(release)),
    evaluator,
    hostReads: new HostReads(),
    tracking,
  };
}

/** BitBake's variables: values, flags, overrides and deferred edits, expanded when read. */
export class Datastore {
  readonly family: Family;
  readonly table: Table;
  scope: Scope | undefined;
  handlers: readonly Handler[];
  filters: ReadonlyMap<string, string> | undefined;
  /** Whether entries keep their `steps`. Only signing needs them. */
  keepsSteps: boolean;
  readonly #reader: Reader;

  constructor(family: Family, parent?: Datastore) {
    this.family = family;
    this.table = new Table(parent?.table);
    this.scope = parent?.scope;
    this.handlers = parent?.handlers ?? [];
    this.filters = parent?.filters;
    this.keepsSteps = parent?.keepsSteps ?? true;
    this.#reader = new Reader(
      this.table,
      {
        evaluate: (code) => family.evaluator.evaluate(code, this),
        filter: (name, text) => {
          const expression = this.filters?.get(name.split(':', 1)[0] ?? name);
          return expression ? family.evaluator.filter(expression, text, this) : text;
        },
      },
      family,
      parent && parent.#reader,
    );
  }

  copy(): Datastore {
    return new Datastore(this.family, this);
  }

  /** A copy that throws `error` rather than give an answer that depends on one of `names`. */
  guarded(names: ReadonlySet<string>, error: Error): Datastore {
    const view = this.copy();
    view.#reader.guard = { names, error };
    return view;
  }

  /**
   * What setting, extending or deleting `name` may change: values by name, and flags as
   * `NAME[flag]` and `NAME[]`.
   */
  namesChangedBy(given: string): string[] {
    const name = this.family.names.spell(given);
    const target = this.family.names.shape(name).edit?.target ?? name;
    const names = [target, ...this.family.names.shape(target).bases.map(({ base }) => base)];
    return names.concat(
      ...(this.table.find(target)?.variants ?? []).map((variant) => [
        variant.name,
        ...this.flagNames(variant.name),
      ]),
    );
  }

  /** The flags that deleting the variable takes with it, named as for `guarded`. */
  flagNames(name: string): string[] {
    return ['', ...this.flags(name).keys()].map((flag) => `${name}[${flag}]`);
  }

  overridesDependOn(name: string): boolean {
    return this.#reader.overridesDependOn(this.family.names.spell(name));
  }

  hasOverrides(name: string): boolean {
    return Boolean(this.#reader.find(name)?.variants.length);
  }

  get(name: string, expand = true, weak = true): Value {
    return expand ? this.#reader.value(name, weak) : this.#reader.raw(name, weak);
  }

  /** The expanded value, if it is text. */
  text(name: string): string | undefined {
    return asText(this.#reader.value(name));
  }

  list(name: string): readonly string[] {
    const value = this.assigned(name);
    return isList(value) ? value : [];
  }

  /** What was assigned to this very name, without overrides, edits or the weak default. */
  assigned(name: string): Value {
    const entry = this.#reader.find(name);
    if (entry?.fromHost) this.family.hostReads.count += 1;
    return entry?.value ?? null;
  }

  derive(name: string): Derivation {
    return this.#reader.derive(name);
  }

  expand(text: string, owner?: string, usage?: Usage): string {
    return this.#reader.expand(text, owner, usage);
  }

  getFlag(name: string, flag: string, expand = true, weak = true): Value {
    const entry = this.#reader.find(name, flag);
    if (entry?.hostFlags.includes(flag)) this.family.hostReads.count += 1;
    let value = entry?.flags?.get(flag);
    if (value === undefined && weak) value = entry?.weakFlags?.get(flag);
    return expand && typeof value === 'string' && value.includes('${')
      ? this.expand(value, `${name}[${flag}]`)
      : (value ?? null);
  }

  flagText(name: string, flag: string): string | undefined {
    return asText(this.getFlag(name, flag));
  }

  /** All flags, unexpanded. */
  flags(name: string): ReadonlyMap<string, Value> {
    const entry = this.#reader.find(name, '');
    return (
      (entry?.weakFlags ? new Map([...entry.weakFlags, ...(entry.flags ?? [])]) : entry?.flags) ??
      NO_FLAGS
    );
  }

  /** Whether anything at all is stored under the name, or an active override gives it a value. */
  has(name: string): boolean {
    const entry = this.#reader.find(name);
    if (!entry) return false;
    return (
      entry.value !== undefined ||
      entry.weak !== undefined ||
      entry.edits.length > 0 ||
      Boolean(entry.flags?.size) ||
      Boolean(entry.weakFlags?.size) ||
      entry.variants.some((variant) => this.#reader.overrides().activates(variant))
    );
  }

  keys(): string[] {
    this.#reader.overrides();
    return [...this.table.names()].filter((name) => this.has(name));
  }

  origin(name: string): Position | undefined {
    return this.table.find(this.family.names.spell(name))?.origin;
  }

  /** An assignment as a file makes it: overrides and edits still apply on top. */
  assign(given: string, value: Value, cause: Cause = {}): void {
    const name = this.family.names.spell(given);
    const { edit } = this.#shapeToWrite(name, cause);
    if (typeof value === 'string') refuseLongValue(value.length);
    const entry = this.#change(edit?.target ?? name);
    if (edit) {
      if (typeof value !== 'string')
        fail('not-text', `${name} takes text, not a Python object or None`, cause);
      refuseCrowding(edit.target, entry.edits.length);
      entry.edits = [
        ...entry.edits,
        {
          kind: edit.kind,
          text: value,
          conditions: edit.conditions,
          origin: value.endsWith('\n') ? cause.position : undefined,
          fromHost: cause.fromHost || undefined,
        },
      ];
      entry.origin ??= cause.position;
      if (this.family.tracking || this.keepsSteps)
        this.#record(entry, value, { ...cause, operation: name.slice(edit.target.length) });
    } else {
      entry.value = value;
      entry.fromHost = cause.fromHost ?? false;
      entry.origin = cause.position ?? entry.origin;
      this.#record(entry, value, cause);
    }
    this.#offerAsVariant(edit?.target ?? name);
  }

  /** `d.setVar`: sets the final value, dropping the variable's edits and overrides. */
  set(given: string, value: Value, cause: Cause = {}): void {
    const name = this.family.names.spell(given);
    const entry = this.family.names.shape(name).edit ? undefined : this.table.find(name);
    if (entry && (entry.edits.length > 0 || entry.variants.length > 0 || entry.lostVariant)) {
      const overrides = entry.variants.length > 0 ? this.#reader.overrides() : undefined;
      for (const variant of entry.variants)
        if (overrides?.activates(variant)) this.delete(variant.name, cause);
      Object.assign(this.#change(name), { edits: [], variants: [], lostVariant: false });
    }
    this.assign(name, value, cause);
  }

  /** `d.appendVar` and `d.prependVar`. */
  extend(name: string, kind: 'append' | 'prepend', text: Value, cause?: Cause): void {
    this.assign(name + this.family.names.separator + kind, text, cause);
  }

  /** `??=`. */
  assignWeak(given: string, value: string, cause: Cause): void {
    const name = this.family.names.spell(given);
    this.#shapeToWrite(name, cause);
    const entry = this.#change(name);
    entry.weak = value;
    entry.origin = entry.value === undefined ? cause.position : entry.origin;
    this.#record(entry, value, cause);
    this.#offerAsVariant(name);
  }

  setFlag(given: string, flag: string, value: Value, cause: Cause = {}): void {
    const name = this.family.names.spell(given);
    this.family.checkName?.(name, cause.position);
    const entry = this.#change(name);
    (entry.flags ??= new Map()).set(flag, value);
    if (entry.hostFlags.includes(flag))
      entry.hostFlags = entry.hostFlags.filter((other) => other !== flag);
    if (cause.fromHost) entry.hostFlags = [...entry.hostFlags, flag];
    entry.origin ??= cause.position;
    if (flag === 'export' || flag === 'unexport') this.table.markExported(name);
    this.#record(entry, value, cause, flag);
  }

  setWeakFlag(given: string, flag: string, value: string, cause: Cause): void {
    const name = this.family.names.spell(given);
    const entry = this.#change(name);
    entry.weakFlags = new Map(entry.weakFlags).set(flag, value);
    if (flag === 'export' || flag === 'unexport') this.table.markExported(name);
    this.#record(entry, value, cause, flag);
  }

  deleteFlag(given: string, flag: string, cause: Cause = {}): void {
    const name = this.family.names.spell(given);
    if (!this.table.find(name)?.flags?.has(flag)) return;
    const entry = this.#change(name);
    entry.flags?.delete(flag);
    if (entry.weakFlags?.has(flag))
      entry.weakFlags = new Map([...entry.weakFlags].filter(([other]) => other !== flag));
    this.#record(entry, '', { ...cause, operation: 'unset' }, flag);
  }

  /** Forgets all but the assigned value. BitBake counts the weak default and the edits as flags. */
  deleteFlags(given: string): void {
    const name = this.family.names.spell(given);
    const entry = this.#change(name);
    // A copy that has no value of its own falls back on the original's variable, flags and all, as
    // in BitBake.
    const {
      value = entry.value,
      weak,
      edits,
      flags,
      weakFlags,
      fromHost,
      hostFlags,
    } = (entry.value === undefined && this.table.inherited(name)) || blankEntry();
    Object.assign(entry, {
      value,
      weak,
      edits,
      flags: flags && new Map(flags),
      weakFlags,
      hostFlags,
    });
    entry.fromHost ||= fromHost;
  }

  delete(given: string, cause: Cause = {}): void {
    const name = this.family.names.spell(given);
    this.#reader.changed(name);
    this.#record(this.table.put(name, blankEntry(this.table.find(name)?.history)), '', {
      ...cause,
      operation: 'unset',
    });
    for (const {
      base,
      variant: { suffix },
    } of this.family.names.shape(name).bases) {
      const isLowerCase = /^[^A-Z]*[a-z][^A-Z]*$/.test(suffix);
      if (!isLowerCase && !releaseHas(this.family.release, 'anyOverrideDeletable')) break;
      if (!hasVariant(this.table.find(base)?.variants ?? [], name)) continue;
      const entry = this.#change(base);
      entry.variants = entry.variants.filter((variant) => variant.name !== name);
      entry.lostVariant = true;
    }
  }

  /** Moves the value, edits and overrides to another name. Flags stay behind and are lost. */
  rename(oldName: string, newName: string, cause: Cause = {}, placed = new Set<string>()): void {
    const from = this.family.names.spell(oldName);
    const to = this.family.names.spell(newName);
    // A name that was already moved is not moved again. Otherwise a variable that becomes its own
    // override would move forever.
    if (from === to || placed.has(from)) return;
    if (to.startsWith(from) || placed.size > 0) placed.add(to);
    const { value, weak, edits, variants, lostVariant, origin, history, steps, fromHost } =
      this.table.find(from) ?? blankEntry();
    const moved = value === undefined ? (weak ?? null) : value;
    if (history.length > 0) {
      const target = this.#change(this.family.names.shape(to).edit?.target ?? to);
      target.history = [...target.history, ...history];
    }
    if (moved !== null)
      this.assign(to, moved, {
        position: cause.position ?? origin,
        operation: `rename from ${from}`,
        fromHost,
      });
    if (edits.length > 0) {
      const target = this.#change(to);
      target.edits = [...target.edits, ...edits];
      target.origin ??= origin;
    }
    if (this.keepsSteps)
      for (const step of steps)
        addStep(this.#change(this.family.names.shape(to).edit?.target ?? to), step);
    if (variants.length > 0 || lostVariant) {
      const renamed = (name: string): string => name.replaceAll(from, () => to);
      Object.assign(this.#change(to), {
        lostVariant,
        variants: variants.map((variant) => ({ ...variant, name: renamed(variant.name) })),
      });
      for (const variant of variants)
        this.rename(variant.name, renamed(variant.name), cause, placed);
    }
    if (moved === null) this.#offerAsVariant(to);
    this.delete(from, cause);
  }

  setFilter(name: string, expression: string | null): void {
    const filters = new Map(this.filters);
    if (expression) filters.set(name, expression);
    else filters.delete(name);
    this.filters = filters;
    this.#reader.changed(name);
  }

  /** Renames every variable whose name contains a reference, such as `RDEPENDS:${PN}`. */
  expandKeys(onReplace?: (from: string, to: string) => void): void {
    // An OVERRIDES that never converges is reported here, even if nothing else reads it.
    this.#reader.overrides();
    const renames = [...this.table.names('templated')]
      .filter((name) => this.has(name))
      .sort(byText)
      .map((name) => [name, this.expand(name)] as const);
    for (const [from, to] of renames) {
      if (from === to) continue;
      if (onReplace && this.get(to, false) !== null && this.get(from, false) !== null)
        onReplace(from, to);
      this.rename(from, to);
    }
  }

  #shapeToWrite(name: string, { position }: Cause): ReturnType<Names['shape']> {
    const shape = this.family.names.shape(name);
    if (shape.foreign && !this.family.acceptForeignNames)
      throw new BakeboxError(wrongDialect(name, position));
    this.family.checkName?.(name, position);
    return shape;
  }

  #change(name: string): Entry {
    this.#reader.changed(name);
    return this.table.own(name);
  }

  #offerAsVariant(name: string): void {
    for (const { base, variant } of this.family.names.shape(name).bases) {
      if (hasVariant(this.table.find(base)?.variants ?? [], name)) continue;
      const entry = this.#change(base);
      refuseCrowding(base, entry.variants.length);
      entry.variants = withVariant(entry.variants, variant);
    }
  }

  #record(
    entry: Entry,
    value: Value,
    { position, operation = 'set', written = value }: Cause,
    flag?: string,
  ): void {
    // A running task may have to say where its [cleandirs] was set.
    if (this.keepsSteps || flag === 'cleandirs')
      addStep(entry, { position, written, operation, flag });
    if (this.family.tracking)
      entry.history = [
        ...entry.history,
        { operation, flag, value: written, position } satisfies Change,
      ];
  }
}

const NO_FLAGS: ReadonlyMap<string, Value> = new Map();

function asText(value: Value): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
}

function refuseCrowding(name: string, count: number): void {
  if (count < LIMITS.changesPerVariable) return;
  fail('variable-size', `${name} has more than ${LIMITS.changesPerVariable} overrides or appends`, {
    remedy: 'Build the value in one step.',
  });
}
