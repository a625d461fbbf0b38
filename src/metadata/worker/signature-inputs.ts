import type { Datastore } from '../../datastore/datastore.js';
import { isFunction, isPython } from '../../datastore/shell.js';
import { redactCredentials } from '../../common/redact.js';
import { digestOf } from '../signature-inputs/blobs.js';
import {
  splitNotes,
  testedName,
  wordTestIn,
  type SignatureInput,
  type SignatureInputs,
} from '../signature-inputs/format.js';
import type { SecretKey } from '../signature-inputs/secret-key.js';
import { Secrets, withoutValue } from '../signature-inputs/secrets.js';
import type { RecipeSignatureInputs } from '../signature-inputs/store.js';
import type { CodeUses } from './code-uses.js';
import { attempt } from './attempt.js';
import { signSources } from './derived-sources.js';
import { writtenText } from './drift.js';
import { Places, placesOf, type Statement } from './places.js';
import type { Input, Signer } from './signer.js';

/**
 * Calls that return the current time or a random value. One that is given a time, such as
 * `gmtime(epoch)`, does not. `getpid` is left out, since layers name scratch files with it, as in
 * OpenEmbedded's LOGFIFO.
 */
const CLOCK_OR_CHANCE = new RegExp(
  [
    /\.(time|time_ns|gmtime|localtime|ctime|asctime|utcnow|today|uuid[14])\(\s*\)/,
    /\.(now|urandom|randint|randrange|getrandbits|token_hex)\(|\brandom\W{0,2}\.(random|choice|uniform)\(/,
    /\btime\W{0,2}\.strftime\(\s*('[^']*'|"[^"]*")\s*\)/,
  ]
    .map(({ source }) => source)
    .join('|'),
);

/** A shorter value, such as `1`, turns up in texts by chance. */
const SHORTEST_RECOGNISED = 4;

interface Recipe {
  readonly store: Datastore;
  readonly places: Places;
  readonly secrets: Secrets;
}

/**
 * Turns what a signer has read into signature inputs to store. One serves all the recipes of a
 * worker.
 */
export class SignatureInputCollector {
  readonly #uses: CodeUses;
  /**
   * Texts whose inline Python gave the same result when it was run twice. Most come from classes.
   */
  readonly #stable = new Set<string>();

  readonly #key: SecretKey;
  readonly #hostValues: readonly string[];

  constructor(uses: CodeUses, key: SecretKey, hostValues: readonly string[]) {
    this.#uses = uses;
    this.#key = key;
    this.#hostValues = hostValues.filter(({ length }) => length >= SHORTEST_RECOGNISED);
  }

  collect(signer: Signer): RecipeSignatureInputs {
    const byTask = [...signer.signed.byTask].map(([task, own]) => [task, this.#all(own)] as const);
    return { common: this.#all(signer), byTask: new Map(byTask) };
  }

  #all(signer: Signer): SignatureInputs {
    const sources = signSources(signer);
    const { store, inputs } = signer.signed;
    const secrets = new Secrets(new Map([...inputs].map(([name, { text }]) => [name, text])));
    const recipe = { store, secrets, places: new Places(store) };
    const all = new Map<string, SignatureInput>();
    for (const [name, signed] of inputs) {
      const input = this.#uses.isLibraryFunction(name)
        ? this.#library(name, signed)
        : this.#variable(name, signed, recipe);
      all.set(name, sources.has(name) ? { ...input, sources: sources.get(name) } : input);
      for (const { variable } of input.notes?.flatMap((note) => wordTestIn(note) ?? []) ?? [])
        if (!all.has(testedName(variable)))
          all.set(testedName(variable), this.#tested(variable, recipe));
    }
    return all;
  }

  #library(name: string, { text, needs }: Input): SignatureInput {
    const { source = '', file, line } = this.#uses.libraryFunction(name);
    const places = file ? [[file, line] as const] : undefined;
    return {
      ...splitNotes(text),
      needs,
      isFunction: true,
      source: redactCredentials(source),
      places,
      probe: false,
    };
  }

  #variable(name: string, input: Input, { store, places, secrets }: Recipe): SignatureInput {
    const { value: signed, notes } = splitNotes(input.text);
    const expanded = store.flags(name).has('vardepvalue');
    const func = !expanded && isFunction(store, name);
    const read = store.family.hostReads.watch(() => (expanded ? signed : writtenText(store, name)));
    const written = read.value;
    const shown = secrets.veil(name, signed, func);
    const raw = expanded ? String(store.get(name, false)) : signed;
    const statements = places.statementsOf(name, raw);
    const early = statements.some(({ immediate, text }) => immediate && CLOCK_OR_CHANCE.test(text));
    const shownNotes = notes
      ?.filter((note) => !this.#holdsHostValue(note, statements))
      .map(redactCredentials);
    const fromHost = input.fromHost || read.fromHost || this.#holdsHostValue(signed, statements);
    const value = written === null ? null : shown;
    const isWhole = !fromHost && shown === signed && shownNotes?.join() === notes?.join();
    const digest = (text: string): string =>
      isWhole ? digestOf(text) : this.#key.seal(digestOf(text));
    const stored: SignatureInput = {
      value,
      notes: shownNotes,
      needs: input.needs,
      isFunction: func || undefined,
      expanded: expanded || undefined,
      // PN and PV come from the name of the recipe's file.
      places:
        expanded && raw.includes('vars_from_file')
          ? [[String(store.get('FILE'))]]
          : placesOf(statements),
      veiled: isWhole ? undefined : digest(input.text),
      probe:
        written === undefined
          ? false
          : written === value && !fromHost
            ? undefined
            : digest(written ?? ''),
      computed:
        expanded ||
        statements.length === 0 ||
        statements.some(({ immediate }) => immediate) ||
        undefined,
      drifts: this.#driftsInUse(name, input, store) ? 'use' : early ? 'parse' : undefined,
    };
    return fromHost ? withoutValue(stored) : stored;
  }

  #tested(name: string, { store, places, secrets }: Recipe): SignatureInput {
    const { value: text, fromHost } = store.family.hostReads.watch(() => store.text(name));
    const statements = places.statementsOf(name, String(store.get(name, false) ?? ''));
    const stored = {
      value: text === undefined ? null : secrets.veil(name, text),
      needs: [],
      expanded: true,
      places: placesOf(statements),
    };
    return fromHost || this.#holdsHostValue(text ?? '', statements) ? withoutValue(stored) : stored;
  }

  /**
   * Finds a value from the host that arrived by a way that the datastore cannot see, such as the
   * output of a command. One that the metadata spells out itself did not come from the host.
   */
  #holdsHostValue(text: string, statements: readonly Statement[]): boolean {
    return this.#hostValues.some(
      (value) => text.includes(value) && !statements.some((each) => each.text.includes(value)),
    );
  }

  /** Only the text of inline Python is signed, so a signature cannot see its result change. */
  #driftsInUse(name: string, { text, needs, expressions }: Input, store: Datastore): boolean {
    if (expressions.length === 0 || this.#stable.has(text)) return false;
    const called = needs.filter(
      (other) => isPython(store, other) && expressions.some((code) => code.includes(`${other}(`)),
    );
    const code = [...expressions, ...called.map((other) => String(store.get(other, false)))];
    if (code.some((each) => CLOCK_OR_CHANCE.test(each))) return true;
    const results = (): string =>
      JSON.stringify(expressions.map((each) => attempt(() => store.expand(`\${@${each}}`))));
    if (results() !== results()) return true;
    this.#stable.add(text);
    return false;
  }
}
