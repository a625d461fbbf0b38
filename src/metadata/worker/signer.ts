import { sha256, type Hash } from '../../common/hash.js';
import { byText, words } from '../../common/text.js';
import { releaseHas, type Release } from '../../common/release.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Usage } from '../../datastore/expansion.js';
import { exportedNames, isFunction, isPython } from '../../datastore/shell.js';
import { taskOverride, withTaskOverride } from '../../datastore/tasks.js';
import type { Value } from '../../datastore/value.js';
import type { CodeUses, Uses } from './code-uses.js';
import { setting } from './configuration-summary.js';
import { placeOf } from './functions.js';
import { emptiness, taskOverridesOf } from './unsigned.js';

/** One variable, flag or function as a signature sees it. */
export interface Input {
  /** Unexpanded, with notes on the words that it tests for and removes. */
  readonly text: string;
  readonly needs: readonly string[];
  /** The inline Python that expanding it ran. */
  readonly expressions: readonly string[];
  /** Its text is a [vardepvalue] that took in something from the host's environment. */
  readonly fromHost?: boolean;
  /** What `text` and `needs` miss. Usually empty. */
  readonly unsigned: string;
}

export interface SignerOptions {
  /** Python's `str` of a value that is not text. */
  readonly describe: (value: Value) => string;
  /** Also signs code that BitBake does not. The hashes then differ from BitBake's. */
  readonly coversAllCode: boolean;
}

export function withoutExcludedText(text: string, flags: ReadonlyMap<string, Value>): string {
  const excluded = flags.get('vardepvalueexclude');
  return excluded
    ? String(excluded)
        .split('|')
        .filter(Boolean)
        .reduce((rest, part) => rest.replaceAll(part, ''), text)
    : text;
}

export function hasWords(store: Datastore, name: string, item: string): boolean {
  const present = words(store.text(name));
  return words(item).every((word) => present.includes(word));
}

/** Flags are signed only if BB_SIGNATURE_EXCLUDE_FLAGS is set. */
function signedFlags(store: Datastore): (flag: string) => boolean {
  const text = store.text('BB_SIGNATURE_EXCLUDE_FLAGS') ?? '';
  const listed = new Set(words(text));
  const byWord = releaseHas(store.family.release, 'flagsExcludedByWord');
  if (byWord ? listed.size === 0 : text === '') return () => false;
  return (flag) => !flag.startsWith('_') && !listed.has(flag) && (byWord || !text.includes(flag));
}

/** The names and word tests that are found for one input. */
class Findings {
  readonly needs = new Set<string>();
  readonly tests = new Map<string, Set<string>>();
  readonly expressions: string[] = [];
  readonly mentions = new Set<string>();
  fromHost = false;

  constructor(readonly isDefined: (name: string) => boolean) {}

  calls(names: Iterable<string>): void {
    for (const name of names) if (this.isDefined(name)) this.needs.add(name);
  }

  add({ references, execs, contains, mentions }: Uses): this {
    for (const name of mentions) this.mentions.add(name);
    for (const name of references) this.needs.add(name);
    this.calls(execs);
    for (const [name, items] of Object.entries(contains))
      this.tests.set(name, new Set([...(this.tests.get(name) ?? []), ...items]));
    return this;
  }
}

/**
 * Works out a recipe's base hashes: for each task, of its own text and that of everything it uses.
 * They equal BitBake's.
 */
export class Signer {
  readonly #store: Datastore;
  /**
   * Code is scanned with BB_HASH_CODEPARSER_VALS in force, which makes it the same in most recipes.
   */
  readonly #codeStore: Datastore;
  readonly #uses: CodeUses;
  readonly #options: SignerOptions;
  readonly #ignored: ReadonlySet<string>;
  readonly #release: Release;
  readonly #isFlagSigned: (flag: string) => boolean;
  readonly #exported: readonly string[];
  readonly #inputs = new Map<string, Input>();
  /** The shell functions, of those signed so far, that call sudo. */
  readonly #sudoCallers = new Set<string>();
  readonly #byTask = new Map<string, Signer>();
  readonly #configuration: Datastore;
  #overridesInUse: ReadonlySet<string> | undefined;

  constructor(store: Datastore, configuration: Datastore, uses: CodeUses, options: SignerOptions) {
    this.#store = store;
    this.#configuration = configuration;
    this.#uses = uses;
    this.#options = options;
    this.#ignored = new Set(words(setting(configuration, 'BB_BASEHASH_IGNORE_VARS')));
    this.#release = store.family.release;
    this.#isFlagSigned = signedFlags(store);
    this.#exported = exportedNames(store);
    const forced = words(store.text('BB_HASH_CODEPARSER_VALS')).map(
      (word) => word.split(/=(.*)/s, 2) as [string, string],
    );
    this.#codeStore = forced.length > 0 ? store.copy() : store;
    for (const [name, value = ''] of forced) this.#codeStore.set(name, value);
  }

  /**
   * The signer that sees what the task will. BitBake signs without the `task-` override, and so
   * misses changes under it.
   */
  forTask(task: string): Signer {
    if (!this.#options.coversAllCode) return this;
    const { table } = this.#store;
    this.#overridesInUse ??= new Set(
      [...table.names()]
        .flatMap((name) => table.find(name) ?? [])
        .flatMap(({ edits, variants }) => [
          ...edits.flatMap(({ conditions }) => conditions),
          ...variants.flatMap(({ overrides }) => overrides),
        ]),
    );
    if (!this.#overridesInUse.has(taskOverride(task))) return this;
    const signer =
      this.#byTask.get(task) ??
      new Signer(
        withTaskOverride(this.#store, task),
        this.#configuration,
        this.#uses,
        this.#options,
      );
    this.#byTask.set(task, signer);
    return signer;
  }

  /**
   * All that has been signed so far, and the signers that tasks were given in place of this one.
   */
  get signed(): {
    store: Datastore;
    inputs: ReadonlyMap<string, Input>;
    byTask: ReadonlyMap<string, Signer>;
  } {
    return { store: this.#store, inputs: this.#inputs, byTask: this.#byTask };
  }

  /** Every name that the task uses, directly or not, sorted. */
  closure(task: string): string[] {
    const found = new Set(this.input(task).needs);
    for (const name of found) for (const needed of this.input(name).needs) found.add(needed);
    return [...found].sort();
  }

  hashes(task: string): { baseHash: Hash; unsignedHash: string } {
    const own = this.input(task);
    const parts = [own.text];
    let { unsigned } = own;
    for (const name of this.closure(task)) {
      const input = this.input(name);
      parts.push(name, input.text);
      unsigned += input.unsigned;
    }
    const { coversAllCode } = this.#options;
    return {
      baseHash: sha256(parts.join('') + (coversAllCode ? unsigned : '')),
      unsignedHash: coversAllCode ? '' : sha256(unsigned).slice(0, 16),
    };
  }

  /** Whether shell code of a task that has been signed calls sudo. */
  callsSudo(task: string): boolean {
    const callers = this.#sudoCallers;
    return callers.size > 0 && [task, ...this.closure(task)].some((name) => callers.has(name));
  }

  input(name: string): Input {
    let input = this.#inputs.get(name);
    if (input) return input;
    const found = this.#findings();
    let text;
    if (this.#uses.isLibraryFunction(name)) {
      const uses = this.#uses.libraryFunction(name);
      const digest = releaseHas(this.#release, 'libraryTextSigned') ? uses.digest : '';
      text = digest + this.#outcomes(found.add(uses), []);
    } else {
      text = name.endsWith(']') ? this.#flag(name, found) : this.#variable(name, found);
    }
    const unsigned = this.#unsigned(name, text, found);
    const needs = [...found.needs].filter((needed) => !this.#ignored.has(needed));
    const { expressions, fromHost } = found;
    this.#inputs.set(name, (input = { text, needs, expressions, fromHost, unsigned }));
    return input;
  }

  /** With `coversAllCode`, the libraries' definitions become inputs like any other. */
  #unsigned(name: string, text: string, { mentions, needs }: Findings): string {
    const store = this.#store;
    const excluded = mentions.size > 0 ? words(store.flagText(name, 'vardepsexclude')) : [];
    const used = [...mentions].filter(
      (each) => !excluded.includes(each) && !this.#ignored.has(each),
    );
    const empty = emptiness(store, name, text);
    if (this.#options.coversAllCode) {
      for (const each of used) needs.add(each);
      return empty;
    }
    const libraries = used.sort().map((each) => this.#uses.reachHash(each));
    return empty + taskOverridesOf(store, name) + libraries.join('');
  }

  #findings(): Findings {
    return new Findings(
      (name) =>
        (!name.startsWith('__') && this.#store.has(name)) || this.#uses.isLibraryFunction(name),
    );
  }

  #text(value: Value): string {
    return typeof value === 'string' ? value : value === null ? '' : this.#options.describe(value);
  }

  #note({ references, expressions }: Usage, found: Findings): Findings {
    for (const name of references) found.needs.add(name);
    for (const code of expressions) found.add(this.#uses.python(code)).expressions.push(code);
    return found;
  }

  #scan(text: string, owner: string | undefined, found: Findings): Findings {
    const usage = { references: new Set<string>(), expressions: new Set<string>() };
    this.#store.expand(text, owner, usage);
    return this.#note(usage, found);
  }

  #flag(name: string, found: Findings): string {
    const [variable = '', flag = ''] = name.slice(0, -1).split('[');
    if (flag === 'vardepvalueexclude' && releaseHas(this.#release, 'valueExclusionUnsigned'))
      return '';
    const value = this.#store.getFlag(variable, flag, false);
    if (typeof value === 'string') this.#scan(value, name, found);
    return this.#text(value) + (this.#options.coversAllCode ? this.#outcomes(found, []) : '');
  }

  #variable(name: string, found: Findings): string {
    const store = this.#store;
    const flags = store.flags(name);
    const listed = (flag: string): string[] =>
      flags.has(flag) ? words(store.flagText(name, flag)) : [];
    const excluded = listed('vardepsexclude');
    let text;
    if (flags.has('vardepvalue')) {
      const standIn = store.family.hostReads.watch(() => store.getFlag(name, 'vardepvalue'));
      found.fromHost = standIn.fromHost;
      text = this.#text(standIn.value);
    } else if (isFunction(store, name)) {
      text = isPython(store, name)
        ? this.#python(name, found, excluded)
        : this.#expanded(name, found, excluded, true);
      for (const other of [...listed('prefuncs'), ...listed('postfuncs'), ...listed('exports')])
        found.needs.add(other);
    } else {
      text = this.#expanded(name, found, excluded, false);
    }
    text = withoutExcludedText(text, flags);
    for (const flag of flags.keys())
      if (this.#isFlagSigned(flag)) found.needs.add(`${name}[${flag}]`);
    for (const other of listed('vardeps')) found.needs.add(other);
    for (const other of excluded) found.needs.delete(other);
    return text;
  }

  #python(name: string, found: Findings, excluded: readonly string[]): string {
    const code = this.#text(this.#codeStore.get(name, false));
    return (
      code +
      this.#outcomes(found.add(this.#uses.python(code, placeOf(this.#store, name))), excluded)
    );
  }

  #expanded(name: string, found: Findings, excluded: readonly string[], isShell: boolean): string {
    const derivation = (isShell ? this.#codeStore : this.#store).derive(name);
    this.#note(derivation, found);
    if (isShell) {
      const commands = this.#uses.shell(this.#text(derivation.value));
      found.calls(commands);
      if (commands.has('sudo') && !found.isDefined('sudo')) this.#sudoCallers.add(name);
      for (const variable of this.#exported) found.needs.add(variable);
    }
    let text = (derivation.raw ? this.#text(derivation.raw) : '') + this.#outcomes(found, excluded);
    for (const [index, removal] of derivation.removals.toSorted(byText).entries()) {
      const usage = { references: new Set<string>(), expressions: new Set<string>() };
      this.#store.expand(removal, undefined, usage);
      const own = this.#note(usage, this.#findings());
      text += `\n_remove of ${removal}`;
      if (releaseHas(this.#release, 'wordTestsInRemovalsSigned'))
        text += this.#outcomes(own, excluded);
      // BitBake follows the variables of the first removal only, and none of their functions.
      const variables = [
        ...usage.references,
        ...[...usage.expressions].flatMap((code) => this.#uses.python(code).references),
      ];
      for (const needed of this.#options.coversAllCode ? own.needs : index === 0 ? variables : [])
        found.needs.add(needed);
    }
    return text;
  }

  /**
   * Code that only tests a list for certain words depends on the outcome, not on the rest of the
   * list.
   */
  #outcomes({ tests }: Findings, excluded: readonly string[]): string {
    let text = '';
    for (const name of tests.size > 0 ? [...tests.keys()].sort(byText) : []) {
      const isLeftOut = excluded.includes(name) || this.#ignored.has(name);
      if (isLeftOut && releaseHas(this.#release, 'ignoredWordTestsUnsigned')) continue;
      for (const item of [...(tests.get(name) ?? [])].sort(byText))
        text += `\n${name}{${item}} = ${hasWords(this.#store, name, item) ? 'Set' : 'Unset'}`;
    }
    return text;
  }
}
