import type { Dirent } from 'node:fs';
import path from 'node:path';
import type { Mount } from '../../container/executor.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Bridge } from '../../bridge/bridge.js';
import type { Connection } from '../../bridge/connection.js';
import type { PythonNeeds } from '../configuration.js';
import { ifPresent, readable, shows, simplify } from '../../bridge/mounts.js';
import type { RecipeSource } from '../recipe-details.js';
import {
  declaredPaths,
  distantLocalSources,
  localSources,
  pathsAlong,
  branchesOf,
  pathsBeside,
  plainFilesPath,
  textSoFar,
  type HostPaths,
} from './recipe-paths.js';
import type { MountRules } from '../build-model/build-model.js';

/** Mounts for what `known` lacks of these paths. */
export function mountsForPaths(known: readonly Mount[], paths: readonly HostPaths[]): Mount[] {
  const written = ifPresent(
    known,
    paths.flatMap(({ write = [] }) => write),
    true,
  );
  return [
    ...written,
    ...readable(
      [...known, ...written],
      paths.flatMap(({ read }) => read),
    ),
  ];
}

interface Found {
  readonly paths: HostPaths;
  /** The mounts for those paths that the usual container lacks. */
  readonly mounts: readonly Mount[];
}

/**
 * What Python sees while a worker parses a recipe. Most recipes need only what the configuration
 * did. The others are parsed in a second session, whose container has their sources mounted too.
 * The first session stays open meanwhile, since handlers and signature generators keep state in it.
 */
export class ParserView {
  readonly #bridge: Bridge;
  /** What the first session has. */
  readonly #usual: PythonNeeds;
  readonly #rules: MountRules;
  /** Many recipes name the same folders, so each is looked at once. */
  readonly #found = new Map<string, Found>();
  /** By folder, since one may hold thousands of recipes. */
  readonly #branches = new Map<string, Dirent[]>();
  /** The second session's mounts. They only grow, so that it is seldom restarted. */
  #mounts: readonly Mount[];
  #inSecondSession = false;
  /** Whichever of the two sessions the bridge is not using. */
  #otherSession: Connection | undefined;
  /** What the recipe that is being parsed uses. */
  #used: Set<HostPaths> | undefined;

  constructor(bridge: Bridge, usual: PythonNeeds, rules: MountRules) {
    this.#bridge = bridge;
    this.#usual = usual;
    this.#rules = rules;
    this.#mounts = usual.mounts;
  }

  /** What a Python session needs if it starts now. */
  get needs(): PythonNeeds {
    return this.#inSecondSession ? { ...this.#usual, mounts: this.#mounts } : this.#usual;
  }

  /** The recipe's tasks parse it again, so they must see these too. */
  get used(): HostPaths[] {
    return [...(this.#used ?? [])];
  }

  /** Does `work`, which parses the recipe. */
  during<T>({ file, appends }: RecipeSource, work: () => T): T {
    // A parse that Python asked for runs in the session that asked.
    if (this.#used || this.#bridge.switchboard.current) return work();
    this.#used = new Set();
    try {
      for (const each of [file, ...appends])
        this.#show(`beside ${each}`, () => ({ read: this.#pathsBeside(each) }));
      return work();
    } finally {
      this.#used = undefined;
      if (this.#inSecondSession) this.#switchSession();
    }
  }

  #pathsBeside(file: string): string[] {
    const folder = path.dirname(file);
    const branches = this.#branches.get(folder) ?? branchesOf(folder);
    this.#branches.set(folder, branches);
    return pathsBeside(file, branches);
  }

  /** Mounts the folders that the recipe has named so far. It is quick enough to call often. */
  showFolders(store: Datastore): void {
    if (!this.#isParsing) return;
    this.#showSearchPath(textSoFar(store, 'FILESEXTRAPATHS'));
    const tree = textSoFar(store, 'EXTERNALSRC');
    const external = tree && this.#rules.externalTree(store, tree);
    if (external) this.#show(`tree ${external.key}`, external.find);
  }

  /** Mounts the sources that are cheap to find, before the recipe's anonymous functions run. */
  showBeforePython(store: Datastore): void {
    if (!this.#isParsing) return;
    this.showFolders(store);
    this.#showSearchPath(plainFilesPath(store));
    this.#showFiles([...declaredPaths(store), ...distantLocalSources(store)]);
  }

  /**
   * Mounts every local source of a finished recipe, before it is signed or its variables are
   * listed.
   */
  showSources(store: Datastore): void {
    if (this.#isParsing) this.#showFiles(localSources(store));
  }

  /** Ends the second session. */
  release(): void {
    this.#switchSession();
    this.#bridge.disconnect();
    this.#switchSession();
  }

  /** Python that is running cannot be moved to another container. */
  get #isParsing(): boolean {
    return this.#used !== undefined && !this.#bridge.switchboard.current;
  }

  #showSearchPath(text: string): void {
    if (text.includes('/')) this.#show(`along ${text}`, () => ({ read: pathsAlong(text) }));
  }

  #showFiles(files: readonly string[]): void {
    if (files.length > 0) this.#show(`files ${files.join('\n')}`, () => ({ read: files }));
  }

  #show(key: string, find: () => HostPaths): void {
    let found = this.#found.get(key);
    if (!found) {
      const paths = find();
      found = { paths, mounts: mountsForPaths(this.#usual.mounts, [paths]) };
      this.#found.set(key, found);
    }
    this.#used?.add(found.paths);
    if (found.mounts.length === 0) return;
    if (!this.#inSecondSession) this.#switchSession();
    if (found.mounts.every((mount) => shows(this.#mounts, mount))) return;
    this.#mounts = simplify([...this.#mounts, ...mountsForPaths(this.#mounts, [found.paths])]);
    this.#bridge.disconnect();
  }

  #switchSession(): void {
    this.#otherSession = this.#bridge.swapSession(this.#otherSession);
    this.#inSecondSession = !this.#inSecondSession;
  }
}
