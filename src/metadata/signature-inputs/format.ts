import type { Position } from '../../common/diagnostic.js';

// What base hashes are made of, in the form that is stored.

/**
 * The position of a statement that contributes to a value. If there are several, `key` identifies
 * the text that each wrote.
 */
export type Place = readonly [file: string, line?: number, key?: string];

/**
 * One variable, flag or function. Under `NAME{}` is the expanded value of a variable that code only
 * tests for words.
 */
export interface SignatureInput {
  /** Unexpanded, and without secrets. Null if it is not set. */
  readonly value: string | null;
  /**
   * Lines of the signed text that follow the value: the outcomes of tests for words, and removals.
   */
  readonly notes?: readonly string[];
  readonly needs: readonly string[];
  readonly isFunction?: boolean;
  /** The value is an expanded one, as [vardepvalue] gives. */
  readonly expanded?: boolean;
  /** The code of a library function, whose value is a digest. */
  readonly source?: string;
  readonly places?: readonly Place[];
  /** A digest of the whole text, set if secrets were removed from `value`. See secret-key.ts. */
  readonly veiled?: string;
  /** It took in something from the host's environment, so all of `value` is hidden. */
  readonly fromHost?: true;
  /** For a variable in derived.ts, the names that it was computed from. They need not be signed. */
  readonly sources?: readonly string[];
  /**
   * How a task's own parse is checked. Absent: against `value`. A string: against this hash. False:
   * not at all.
   */
  readonly probe?: string | false;
  /** Python made its text, while the recipe was read. */
  readonly computed?: boolean;
  /**
   * Set if it depends on the time or on random numbers. With `parse` it changes once per parse.
   * With `use` it changes at each expansion, which no signature can detect.
   */
  readonly drifts?: 'parse' | 'use';
}

export type SignatureInputs = ReadonlyMap<string, SignatureInput>;

export interface WordTest {
  readonly variable: string;
  readonly item: string;
  readonly present: boolean;
}

const WORD_TEST = /^([^\s{]+)\{(.*)\} = (Set|Unset)$/;
const REMOVAL = '_remove of ';

export const testedName = (variable: string): string => `${variable}{}`;

export function wordTestIn(note: string): WordTest | undefined {
  const [, variable, item = '', outcome] = WORD_TEST.exec(note) ?? [];
  return variable ? { variable, item, present: outcome === 'Set' } : undefined;
}

export function removalIn(note: string): string | undefined {
  return note.startsWith(REMOVAL) ? note.slice(REMOVAL.length) : undefined;
}

/** Takes signed text apart, ours or BitBake's. */
export function splitNotes(text: string): { value: string; notes?: string[] } {
  const notes: string[] = [];
  let value = text;
  for (let at; (at = value.lastIndexOf('\n')) >= 0; value = value.slice(0, at)) {
    const line = value.slice(at + 1);
    if (!line.startsWith(REMOVAL) && !WORD_TEST.test(line)) break;
    notes.unshift(line);
  }
  return notes.length > 0 ? { value, notes } : { value };
}

/** The roots, such as a task, and all that they use, nearest first. */
export function closureOf(
  signatureInputs: SignatureInputs,
  ...roots: readonly string[]
): Map<string, SignatureInput> {
  const found = new Map<string, SignatureInput>();
  const names = new Set(roots);
  for (const name of names) {
    const input = signatureInputs.get(name);
    if (input) found.set(name, input);
    for (const needed of input?.needs ?? []) names.add(needed);
  }
  return found;
}

export function usersOf(closure: SignatureInputs, name: string): string[] {
  return [...closure]
    .filter(([user, { needs }]) => user !== name && needs.includes(name))
    .map(([user]) => user);
}

export function positionOf(place: Place | undefined): Position | undefined {
  return place && { file: place[0], line: place[1] || undefined };
}
