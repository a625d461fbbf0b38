import fs from 'node:fs';
import path from 'node:path';
import { beyond, inPlace, mask, placeOf, readable, simplify } from '../../bridge/mounts.js';
import { isWithin } from '../../common/paths.js';
import type { Mount } from '../../container/executor.js';
import { routeOf } from '../../container/route.js';
import type { Datastore } from '../../datastore/datastore.js';
import { pathsOfReadOnlyTree, textSoFar } from '../worker/recipe-paths.js';
import {
  CHECKOUT_DIRECTORIES,
  searchedFolders,
  surroundingsOf,
  writable,
} from '../worker/visibility.js';
import type { MountRules } from './build-model.js';

export interface Places {
  readonly projectRoot: string;
  readonly builtInLayer: string;
  readonly buildDirectory: string;
  readonly cacheDirectory: string;
}

/** A task sees the layers, and what the built-in layer's classes mount for its recipe. */
export class PerRecipeMounts implements MountRules {
  readonly #places: Places;

  constructor(places: Places) {
    this.#places = places;
  }

  /**
   * The project's own checkout is left out, so that recipes cannot use files that are not signed.
   */
  besideLayers(layers: readonly string[]): string[] {
    const { builtInLayer, projectRoot } = this.#places;
    return layers
      .filter((layer) => layer !== builtInLayer)
      .flatMap((layer) =>
        surroundingsOf(
          layer,
          (checkout) =>
            checkout === routeOf(layer).place || !isWithin(checkout, routeOf(projectRoot).place),
        ),
      );
  }

  forParsing(store: Datastore, known: readonly Mount[]): Mount[] {
    return simplify([...known, ...readable(known, searchedFolders(store))]);
  }

  forEveryTask(layers: readonly string[]): Mount[] {
    const own = layers.map((layer) => inPlace(layer, false));
    const shown = [...own, ...readable(own, this.besideLayers(layers))];
    return simplify([...shown, ...this.masksWithin(shown)]);
  }

  forRecipe(): Mount[] {
    return [];
  }

  /**
   * A task that sees DL_DIR also sees GITDIR and similar folders, and can write to them if it can
   * write to DL_DIR.
   */
  forTask(store: Datastore, known: readonly Mount[]): Mount[] {
    const downloads = known.find(
      ({ target }) => target === path.resolve(store.text('DL_DIR') ?? '/'),
    );
    if (downloads?.kind !== 'bind') return [];
    const checkouts = writable(store, CHECKOUT_DIRECTORIES);
    for (const { source } of checkouts) fs.mkdirSync(source, { recursive: true });
    return beyond(
      known,
      checkouts.map((mount) => ({ ...mount, writable: downloads.writable })),
    );
  }

  /** Hides the build directory and the cache. */
  masksWithin(mounts: readonly Mount[]): Mount[] {
    return [this.#places.buildDirectory, this.#places.cacheDirectory]
      .map(mask)
      .filter((hidden) => mounts.some((mount) => isWithin(placeOf(mount), placeOf(hidden))));
  }

  /**
   * The built-in externalsrc class takes a path from the project's folder, and only reads the tree.
   */
  externalTree(store: Datastore, tree: string): ReturnType<MountRules['externalTree']> {
    const folder = path.resolve(textSoFar(store, 'BAKEBOX_PROJECT_DIR'), tree);
    return { key: folder, find: () => pathsOfReadOnlyTree(folder) };
  }

  /**
   * Only for a recipe that downloads something, since other mounts would mean another container.
   */
  needsMirrors(urls: readonly string[]): boolean {
    return urls.some((url) => !url.startsWith('file://'));
  }
}
