import { BakeboxError } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import { releaseHas } from '../../common/release.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Code } from '../../datastore/value.js';
import type { Bridge } from '../../bridge/bridge.js';
import { shellCommands } from '../../syntax/shell/commands.js';

/** What a piece of Python names. See bakebox/analysis.py. */
export interface Uses {
  readonly references: readonly string[];
  readonly execs: readonly string[];
  readonly contains: Readonly<Record<string, readonly string[]>>;
  /** The libraries' definitions that it uses. See bakebox/definitions.py. */
  readonly mentions: readonly string[];
}

export interface LibraryFunction extends Uses {
  readonly digest: string;
  readonly source: string;
  readonly file: string;
  readonly line: number;
}

/** Scans code for the names it uses. Most code comes from classes, so each text is scanned once. */
export class CodeUses {
  readonly #bridge: Bridge;
  readonly #configuration: Datastore;
  readonly #python = new Map<string, Uses>();
  readonly #shell = new Map<string, ReadonlySet<string>>();
  readonly #library = new Map<string, LibraryFunction>();
  readonly #shellOptions: { quotedSubstitutions: boolean };
  /** Whether helpers and constants are inputs of their own, like public functions. */
  readonly #signsDefinitions: boolean;
  readonly #definitions = new Set<string>();
  readonly #reachHashes = new Map<string, string>();
  #libraryNames: ReadonlySet<string> | undefined;

  constructor(bridge: Bridge, configuration: Datastore, signsDefinitions: boolean) {
    this.#signsDefinitions = signsDefinitions;
    this.#shellOptions = {
      quotedSubstitutions: releaseHas(configuration.family.release, 'quotedSubstitutions'),
    };
    this.#bridge = bridge;
    this.#configuration = configuration;
  }

  /** `place` is that of the header of the function, if the code is a body. */
  python(code: string, place?: Pick<Code, 'file' | 'line'>): Uses {
    let uses = this.#python.get(code);
    if (uses) return uses;
    try {
      uses = this.#bridge.call<Uses>(this.#configuration, 'uses.of_code', () => [
        code,
        place,
        this.#signsDefinitions,
      ]);
    } catch (error) {
      if (!place || !(error instanceof BakeboxError) || error.diagnostic.position) throw error;
      throw new BakeboxError({ ...error.diagnostic, position: place });
    }
    this.#python.set(code, uses);
    this.#noteDefinitions(uses);
    return uses;
  }

  shell(script: string): ReadonlySet<string> {
    let commands = this.#shell.get(script);
    if (!commands) this.#shell.set(script, (commands = shellCommands(script, this.#shellOptions)));
    return commands;
  }

  isLibraryFunction(name: string): boolean {
    if (this.#definitions.has(name)) return true;
    if (!name.includes('.')) return false;
    this.#libraryNames ??= new Set(
      this.#hasLibraries()
        ? this.#bridge.call<string[]>(this.#configuration, 'uses.library_names', () => [])
        : [],
    );
    return this.#libraryNames.has(name);
  }

  libraryFunction(name: string): LibraryFunction {
    let found = this.#library.get(name);
    if (found) return found;
    const uses = this.#bridge.call<LibraryFunction>(
      this.#configuration,
      'uses.of_library_function',
      () => [name, this.#signsDefinitions],
    );
    this.#noteDefinitions(uses);
    const excluded = words(this.#configuration.flagText(name, 'vardepsexclude'));
    const kept = (used: string): boolean => !excluded.includes(used);
    this.#library.set(
      name,
      (found = {
        ...uses,
        references: uses.references.filter(kept),
        execs: uses.execs.filter(kept),
        mentions: uses.mentions.filter(kept),
      }),
    );
    return found;
  }

  /** A hash of a definition's text, and that of all that it uses in turn. */
  reachHash(definition: string): string {
    let hash = this.#reachHashes.get(definition);
    hash ??= this.#bridge.call<string>(this.#configuration, 'uses.reach_hash', () => [definition]);
    this.#reachHashes.set(definition, hash);
    return hash;
  }

  #noteDefinitions({ mentions }: Uses): void {
    for (const name of this.#signsDefinitions ? mentions : []) this.#definitions.add(name);
  }

  #hasLibraries(): boolean {
    for (let link = this.#configuration.scope; link; link = link.previous)
      if ('namespace' in link.item) return true;
    return false;
  }
}
