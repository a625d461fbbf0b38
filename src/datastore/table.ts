import type { Position } from '../common/diagnostic.js';
import type { EditKind, Variant } from './names.js';
import type { Change, Value } from './value.js';

export interface Edit {
  readonly kind: EditKind;
  readonly text: string;
  readonly conditions: readonly string[];
  /** Kept for parts of functions, so that errors in them can be placed. */
  readonly origin?: Position;
  readonly fromHost?: boolean;
}

/**
 * A statement that wrote to a variable or to one of its flags. Python's writes have no position.
 */
export interface Step {
  readonly position: Position | undefined;
  readonly written: Value;
  readonly operation: string | undefined;
  readonly flag: string | undefined;
}

/**
 * All that is stored under one name. The arrays are shared between tables, so they are replaced and
 * never changed.
 */
export interface Entry {
  /** `undefined` if never assigned. `null`, assigned by Python, hides the weak default. */
  value: Value | undefined;
  /** Whether `value` took in something from the host's environment. See host-reads.ts. */
  fromHost: boolean;
  /** The flags that did. */
  hostFlags: readonly string[];
  weak: Value | undefined;
  edits: readonly Edit[];
  variants: readonly Variant[];
  /**
   * Whether one has been deleted. Renaming such a variable still replaces the overrides of its new
   * name.
   */
  lostVariant?: boolean;
  flags: Map<string, Value> | undefined;
  weakFlags: ReadonlyMap<string, Value> | undefined;
  /** Where it was last assigned. */
  origin: Position | undefined;
  history: readonly Change[];
  /** The latest statements, which tell where a value was changed. Far cheaper than the history. */
  steps: readonly Step[];
}

const NONE: readonly never[] = [];
const MOST_STEPS = 32;

export function addStep(entry: Entry, step: Step): void {
  const { steps } = entry;
  if (!step.position && (step.flag !== undefined || (steps.length > 0 && !steps.at(-1)?.position)))
    return;
  entry.steps = steps.length < MOST_STEPS ? [...steps, step] : [...steps.slice(1), step];
}

export function blankEntry(history: readonly Change[] = NONE): Entry {
  return {
    value: undefined,
    fromHost: false,
    hostFlags: NONE,
    weak: undefined,
    edits: NONE,
    variants: NONE,
    flags: undefined,
    weakFlags: undefined,
    origin: undefined,
    history,
    steps: NONE,
  };
}

/**
 * Entries by name, laid over a parent table. Copying costs nothing; as in BitBake, later changes to
 * the parent show through.
 */
export class Table {
  readonly #parent: Table | undefined;
  readonly #own = new Map<string, Entry>();
  /** Indexes that avoid a walk over every name for each recipe and task. */
  readonly #marked: { templated?: Set<string>; exported?: Set<string> } = {
    templated: undefined,
    exported: undefined,
  };

  constructor(parent?: Table) {
    this.#parent = parent;
  }

  find(name: string): Entry | undefined {
    return this.#own.get(name) ?? this.#parent?.find(name);
  }

  inherited(name: string): Entry | undefined {
    return this.#parent?.find(name);
  }

  /** Returns the entry for writing, first copying it from the parent table if necessary. */
  own(name: string): Entry {
    const existing = this.#own.get(name);
    if (existing) return existing;
    const inherited = this.#parent?.find(name);
    return this.put(
      name,
      inherited
        ? { ...inherited, flags: inherited.flags && new Map(inherited.flags) }
        : blankEntry(),
    );
  }

  put(name: string, entry: Entry): Entry {
    this.#own.set(name, entry);
    if (name.includes('${')) (this.#marked.templated ??= new Set()).add(name);
    return entry;
  }

  markExported(name: string): void {
    (this.#marked.exported ??= new Set()).add(name);
  }

  ownNames(): string[] {
    return [...this.#own.keys()];
  }

  /**
   * Every name that has, or once had, an entry; or only those that contain a reference or were
   * given an export flag.
   */
  names(mark?: 'templated' | 'exported'): Set<string> {
    const names = this.#parent?.names(mark) ?? new Set<string>();
    for (const name of mark ? (this.#marked[mark] ?? []) : this.#own.keys()) names.add(name);
    return names;
  }
}
