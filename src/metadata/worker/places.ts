import type { Datastore } from '../../datastore/datastore.js';
import type { Step } from '../../datastore/table.js';
import type { Setting } from '../../store/guard.js';
import { digestOf } from '../signature-inputs/blobs.js';
import type { Place } from '../signature-inputs/format.js';
import { anonymousFunctions } from './functions.js';

const PYTHON_WRITE =
  /\.(?:set|append|prepend)Var(?:Flag\(\s*['"]([^'"]+)['"]\s*,\s*['"]([^'"]+)['"]|\(\s*['"]([^'"]+)['"])/g;

/** A statement that is part of a value, with its text. */
export interface Statement {
  readonly file: string;
  readonly line: number | undefined;
  readonly text: string;
  /** Whether any Python in it ran when the statement was read. */
  readonly immediate: boolean;
}

/** Finds the statements behind the values of one parsed recipe. */
export class Places {
  readonly #store: Datastore;
  #writtenByPython: Map<string, Statement[]> | undefined;

  constructor(store: Datastore) {
    this.#store = store;
  }

  /**
   * `name` may be that of a flag. Statements whose text is not in `value` have been overridden, and
   * are left out.
   */
  statementsOf(name: string, value: string): Statement[] {
    const [variable = '', flag] = name.endsWith(']') ? name.slice(0, -1).split('[') : [name];
    const { table } = this.#store;
    const entry = table.find(variable);
    const entries = [
      entry,
      ...(flag ? [] : (entry?.variants.map((variant) => table.find(variant.name)) ?? [])),
    ];
    const steps = entries.flatMap((each) => each?.steps ?? []).filter((step) => step.flag === flag);
    const found = steps.flatMap((step) =>
      step.position ? inFile(step, value) : this.#inPython(name),
    );
    if (found.length > 0) return found;
    const origin = entry?.origin;
    const fallback = origin
      ? [{ file: origin.file, line: origin.line, text: '', immediate: false }]
      : [];
    return flag && this.#inPython(name).length > 0 ? this.#inPython(name) : fallback;
  }

  /**
   * Recording where Python writes a variable would slow every parse, so the code is searched for
   * the name instead.
   */
  #inPython(name: string): Statement[] {
    if (!this.#writtenByPython) {
      const known = (this.#writtenByPython = new Map<string, Statement[]>());
      for (const { source, file, line } of anonymousFunctions(this.#store)) {
        for (const [offset, text] of source.split('\n').entries()) {
          for (const [, flagged, flag, plain] of text.includes('Var')
            ? text.matchAll(PYTHON_WRITE)
            : []) {
            const written = plain ?? `${flagged}[${flag}]`;
            known.set(written, [
              ...(known.get(written) ?? []),
              { file, line: line + offset, text, immediate: true },
            ]);
          }
        }
      }
    }
    return this.#writtenByPython.get(name) ?? [];
  }
}

function inFile({ position, written, operation = '' }: Step, value: string): Statement[] {
  const text = String(written ?? '');
  const immediate = operation === 'immediate';
  const counts =
    immediate ||
    /^[:_]remove/.test(operation) ||
    (text === '' ? value.trim() === '' : value.includes(text));
  // A rename repeats the whole value, and is followed by the steps that made it.
  if (!position || !counts || operation.startsWith('rename')) return [];
  return [{ file: position.file, line: position.line, text, immediate }];
}

/** A flag, with the place where it was last set. */
export function flagSetting(store: Datastore, variable: string, flag: string): Setting {
  const steps = store.table.find(variable)?.steps ?? [];
  const place =
    steps.findLast((step) => step.flag === flag && step.position)?.position ??
    store.origin(variable);
  return {
    name: `${variable}[${flag}]`,
    position: place && { file: place.file, line: place.line },
  };
}

export function placesOf(statements: readonly Statement[]): Place[] {
  return statements.map(({ file, line = 0, text }) => [file, line, digestOf(text).slice(0, 6)]);
}
