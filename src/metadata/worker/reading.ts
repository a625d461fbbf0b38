import path from 'node:path';
import { BakeboxError, fail, formatPosition, type Position } from '../../common/diagnostic.js';
import { LIMITS } from '../../common/limits.js';
import { words } from '../../common/text.js';
import { releaseHas } from '../../common/release.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Statement } from '../../syntax/statements.js';
import { versionOf, type FileVersion } from '../../inputs/file-version.js';
import type { ActiveReading, Context, ReadingOptions } from './context.js';
import { execute } from './interpreter.js';

const INHERITED = '__inherit_cache';
const DEFERRED = '__BBDEFINHERITS';

function refuseMissing(file: string, from: Position | undefined): never {
  // Node puts this character in place of the bytes of a name that it cannot decode.
  if (file.includes('\uFFFD')) {
    fail('encoding', 'the name of this file, or of a folder above it, is not valid UTF-8', {
      position: { file },
      remedy: 'Rename it.',
    });
  }
  return fail('file-missing', `${file} does not exist`, {
    position: from,
    remedy: 'Check its path.',
  });
}

/**
 * One parse of the configuration or of a recipe: it finds and reads files, and remembers which it
 * looked at.
 */
export class Reading implements ActiveReading {
  readonly context: Context;
  readonly files = new Map<string, FileVersion>();
  /** Each file that was read, indented by its depth. */
  readonly tree: string[] = [];
  /** Whether any variant of the recipe has set BB_DONT_CACHE, which then holds for all of them. */
  uncacheable = false;
  readonly #options: ReadingOptions;
  readonly #stack: { readonly file: string; readonly from: Position | undefined }[] = [];
  readonly #included = new Set<string>();

  constructor(context: Context, options: ReadingOptions) {
    this.context = context;
    this.#options = options;
  }

  /** Does `work` as the current reading. */
  during<T>(work: () => T): T {
    this.context.readings.push(this);
    try {
      return work();
    } finally {
      this.context.readings.pop();
    }
  }

  get recipe(): string | undefined {
    return this.#options.recipe;
  }

  get view(): ReadingOptions['view'] {
    return this.#options.view;
  }

  get signing(): boolean {
    return this.#options.signing ?? false;
  }

  /** The name of the class being read, for EXPORT_FUNCTIONS. */
  get className(): string | undefined {
    const file = this.#stack.findLast((frame) => frame.file.endsWith('.bbclass'))?.file;
    return file && path.basename(file, '.bbclass');
  }

  /** Notes a file that Python read. It may be of any size and kind. */
  dependOn(file: string): void {
    if (!this.files.has(file)) this.files.set(file, versionOf(file));
  }

  /**
   * Whether the file exists. The answer is recorded, so that creating or deleting the file causes a
   * new parse.
   */
  probe(file: string): boolean {
    const { version, content } = this.context.sources.get(file);
    this.files.set(file, version);
    return content !== undefined;
  }

  /** The first match for a relative name in `first`, then along BBPATH. */
  find(store: Datastore, name: string, first?: string): string | undefined {
    if (name.startsWith('/')) return this.probe(name) ? name : undefined;
    for (const directory of first === undefined
      ? searchPath(store)
      : [first, ...searchPath(store)]) {
      const file = this.context.sources.join(this.context.directory, directory, name);
      if (this.probe(file)) return file;
    }
    return undefined;
  }

  /**
   * Reads a file that must exist. Unless it is a class, FILE is set to its path while it is read,
   * and with `keep` afterwards too.
   */
  read(store: Datastore, file: string, from?: Position, keep = false): void {
    this.#enter(file, from);
    const isClass = file.endsWith('.bbclass');
    const outer = store.get('FILE', false);
    try {
      if (!this.probe(file)) refuseMissing(file, from);
      if (isClass && !store.list(INHERITED).includes(file))
        store.assign(INHERITED, [...store.list(INHERITED), file]);
      if (!isClass) store.set('FILE', file);
      this.run(store, this.context.sources.statements(file));
      if (!isClass && !keep && outer) store.set('FILE', outer);
    } finally {
      this.#stack.pop();
    }
  }

  run(store: Datastore, statements: readonly Statement[]): void {
    for (const statement of statements) {
      try {
        execute(statement, store, this);
      } catch (error) {
        if (!(error instanceof BakeboxError) || error.explained().position) throw error;
        throw new BakeboxError({ ...error.explained(), position: statement.position });
      }
    }
  }

  include(store: Datastore, name: string, from: Position, required: boolean): void {
    const file = this.find(store, name, path.dirname(from.file));
    if (file) this.#includeOnce(store, file, from);
    if (name === 'conf/local.conf' && this.#options.localStatements)
      return this.run(store, this.#options.localStatements(store));
    if (file || !required) return;
    fail('file-missing', `cannot find the required file ${name}`, {
      position: from,
      details: name.startsWith('/')
        ? []
        : [
            `looked in ${[path.dirname(from.file), ...searchPath(store)].filter(Boolean).join(', ')}`,
          ],
      remedy:
        'Correct the name, add the layer that has the file, or use `include` if it is optional.',
    });
  }

  includeAll(store: Datastore, name: string, from: Position): void {
    for (const directory of searchPath(store)) {
      const file = path.resolve(this.context.directory, directory, name);
      if (file !== from.file && this.probe(file)) this.#includeOnce(store, file, from);
    }
  }

  inherit(
    store: Datastore,
    expression: string,
    from: Position | undefined,
    deferred = false,
  ): void {
    for (const name of words(store.expand(expression))) {
      if (!deferred && words(store.text('BB_DEFER_BBCLASSES')).includes(name)) {
        this.defer(store, name, from);
        continue;
      }
      const file = this.#findClass(store, name, from);
      if (!store.list(INHERITED).includes(file)) this.read(store, file, from);
    }
  }

  defer(store: Datastore, expression: string, from: Position | undefined): void {
    store.assign(DEFERRED, [...store.list(DEFERRED), JSON.stringify([expression, from])]);
  }

  /** The unexpanded arguments of the deferred inherits that have not run yet. */
  deferred(store: Datastore): string[] {
    return store.list(DEFERRED).map((entry) => (JSON.parse(entry) as [string])[0]);
  }

  inheritDeferred(store: Datastore): void {
    for (let next; (next = store.list(DEFERRED)[0]) !== undefined;) {
      const [expression, from] = JSON.parse(next) as [string, Position | null];
      store.assign(DEFERRED, store.list(DEFERRED).slice(1));
      this.inherit(store, expression, from ?? undefined, true);
    }
  }

  #findClass(store: Datastore, name: string, from: Position | undefined): string {
    const own = `classes-${this.#options.classes}`;
    const hasFolders = releaseHas(store.family.release, 'classFolders');
    const file =
      name.startsWith('/') || name.endsWith('.bbclass')
        ? this.find(store, name)
        : (hasFolders && this.find(store, `${own}/${name}.bbclass`)) ||
          this.find(store, `classes/${name}.bbclass`);
    if (file) return file;
    if (!hasFolders) {
      fail('class-missing', `cannot find the class ${name}`, {
        position: from,
        remedy: `Add the layer that has classes/${name}.bbclass, or correct the name. BitBake ${store.family.release.version} does not look in ${own}.`,
      });
    }
    const other = this.#options.classes === 'global' ? 'recipe' : 'global';
    return fail('class-missing', `cannot find the class ${name}`, {
      position: from,
      remedy: this.find(store, `classes-${other}/${name}.bbclass`)
        ? `It is a ${other} class: ${other === 'global' ? 'add it to INHERIT in the configuration' : 'inherit it in a recipe'}.`
        : `Add the layer that has ${own}/${name}.bbclass or classes/${name}.bbclass, or correct the name.`,
    });
  }

  #includeOnce(store: Datastore, file: string, from: Position): void {
    if (!/\.(bb|bbappend|bbclass|inc|conf)$/.test(file))
      fail('file-kind', `${file} is not a metadata file`, {
        position: from,
        remedy: 'Give it a name that ends in .inc or .conf.',
      });
    const repeated = this.#included.has(file);
    this.#included.add(file);
    this.read(store, file, from);
    if (repeated && this.#stack.length > 0 && this.#options.classes === 'global')
      this.context.warn({
        code: 'included-twice',
        message: `${file} is included a second time`,
        position: from,
      });
  }

  #enter(file: string, from: Position | undefined): void {
    const start = this.#stack.findIndex((frame) => frame.file === file);
    if (start >= 0) {
      const cycle = [...this.#stack.slice(start + 1), { file, from }];
      fail('include-cycle', `${path.basename(file)} includes itself`, {
        position: from,
        details: cycle.map(
          (frame) => `${frame.from ? formatPosition(frame.from) : ''} includes ${frame.file}`,
        ),
        remedy:
          'Remove one of these lines. To include another file of the same name, give its path from the top of its layer.',
      });
    }
    if (this.#stack.length >= LIMITS.includeDepth) {
      fail('include-depth', `includes and inherits nest more than ${LIMITS.includeDepth} deep`, {
        position: from,
        remedy: 'Include these files side by side rather than each from the last.',
      });
    }
    if (this.tree.length >= LIMITS.filesRead) {
      fail('include-count', `more than ${LIMITS.filesRead} files are included`, {
        position: from,
        remedy: 'Look for files that include the same files over and over.',
      });
    }
    this.tree.push('  '.repeat(this.#stack.length) + file);
    this.#stack.push({ file, from });
  }
}

function searchPath(store: Datastore): string[] {
  return (store.text('BBPATH') ?? '').split(':');
}
