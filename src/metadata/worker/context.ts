import type { Diagnostic } from '../../common/diagnostic.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Bridge } from '../../bridge/bridge.js';
import type { Statement } from '../../syntax/statements.js';
import type { ParserView } from './parser-view.js';
import type { Reading } from './reading.js';
import type { Sources } from './sources.js';

/** What everything that reads metadata in one worker shares. */
export interface Context {
  readonly bridge: Bridge;
  sources: Sources;
  /** TOPDIR, which relative paths start from. */
  directory: string;
  /** The BitBake release that the layers were written for. */
  version: string;
  /**
   * The parses under way, innermost last. Python that includes or depends on a file speaks of the
   * last.
   */
  readonly readings: Reading[];
  warn(diagnostic: Diagnostic): void;
}

export interface ReadingOptions {
  /** Which of `classes-global` and `classes-recipe` is searched. */
  readonly classes: 'global' | 'recipe';
  readonly recipe?: string;
  /**
   * Mounts what the recipe turns out to use. A task's own parse has none, since its container is
   * running.
   */
  readonly view?: ParserView;
  /** Whether the recipe is read in order to be signed. */
  readonly signing?: boolean;
  /** Takes the place of, or adds to, the first `conf/local.conf` that is included. */
  readonly localStatements?: (store: Datastore) => readonly Statement[];
}
