import type { Diagnostic, Position } from '../../common/diagnostic.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Bridge } from '../../bridge/bridge.js';
import type { FileVersion } from '../../inputs/file-version.js';
import type { Statement } from '../../syntax/statements.js';
import type { ParserView } from './parser-view.js';
import type { Sources } from './sources.js';

/** What everything that reads metadata in one worker shares. */
export interface Context {
  readonly bridge: Bridge;
  sources: Sources;
  /** TOPDIR, which relative paths start from. */
  directory: string;
  /**
   * The parses under way, innermost last. When Python includes or depends on a file, that applies
   * to the innermost.
   */
  readonly readings: ActiveReading[];
  warn(diagnostic: Diagnostic): void;
}

/**
 * What statements and Python may ask of the parse that they run in. See `Reading` in reading.ts.
 */
export interface ActiveReading {
  readonly context: Context;
  readonly recipe: string | undefined;
  readonly view: ParserView | undefined;
  readonly className: string | undefined;
  readonly files: ReadonlyMap<string, FileVersion>;
  dependOn(file: string): void;
  probe(file: string): boolean;
  find(store: Datastore, name: string, first?: string): string | undefined;
  read(store: Datastore, file: string, from?: Position, keep?: boolean): void;
  include(store: Datastore, name: string, from: Position, required: boolean): void;
  includeAll(store: Datastore, name: string, from: Position): void;
  inherit(store: Datastore, expression: string, from: Position | undefined): void;
  defer(store: Datastore, expression: string, from: Position | undefined): void;
}

export interface ReadingOptions {
  /** Which of `classes-global` and `classes-recipe` is searched. */
  readonly classes: 'global' | 'recipe';
  readonly recipe?: string;
  /**
   * Mounts the paths that the recipe turns out to use. A task's own parse has no view, since its
   * container is already running.
   */
  readonly view?: ParserView;
  /** Whether the recipe is read in order to be signed. */
  readonly signing?: boolean;
  /** Takes the place of, or adds to, the first `conf/local.conf` that is included. */
  readonly localStatements?: (store: Datastore) => readonly Statement[];
}
