import path from 'node:path';
import { sha256 } from '../common/hash.js';
import type { Setup } from './configuration.js';
import type { HeadStart } from './head-start.js';
import { ParseCache, type Packing } from './parse-cache.js';
import { RECIPE_PACKING } from './recipe-packing.js';

/** `recipes` has what planning needs of every recipe; `details` has what running needs of some. */
export type CacheKind = 'recipes' | 'details';

/** Opens the parse caches, of which each configuration has one of each kind. */
export class ParseCaches {
  /** By file: those that an earlier command of the server opened, or `preload` did. */
  readonly #open: Map<string, ParseCache<unknown>>;
  readonly #keeps: boolean;
  readonly #fallbackDirectory: string | undefined;
  readonly #headStart: HeadStart | undefined;
  #isTooLateToPreload = false;

  /**
   * `fallbackDirectory` serves if CACHE is not set. Without it, no cache is read from a file or
   * saved. `kept` is filled for the next command.
   */
  constructor(
    fallbackDirectory: string | undefined,
    kept: Map<string, ParseCache<unknown>> | undefined,
    headStart: HeadStart | undefined,
  ) {
    this.#fallbackDirectory = fallbackDirectory;
    this.#open = kept ?? new Map();
    this.#keeps = kept !== undefined;
    this.#headStart = headStart;
  }

  /** Reads the files that the last command used, before the configuration says which are needed. */
  preload(): void {
    if (this.#isTooLateToPreload) return;
    this.#isTooLateToPreload = true;
    for (const { file, context } of this.#headStart?.hints?.recipeCaches ?? [])
      this.#open.set(file, new ParseCache(file, context, RECIPE_PACKING));
  }

  /** By configuration. `image` is the identity of the image that Python runs in. */
  open<T>(
    kind: CacheKind,
    setup: Setup,
    image: string,
    packing?: Packing<T>,
  ): Map<string, ParseCache<T>> {
    this.#isTooLateToPreload = true;
    const fallback = this.#fallbackDirectory;
    if (!fallback)
      return new Map(
        setup.configurations.map(({ multiconfig }) => [multiconfig, new ParseCache(undefined, '')]),
      );
    const { python, taskMounts } = setup;
    const places = setup.configurations.map(({ multiconfig, hash, settings: { CACHE } }) => {
      const directory = CACHE && path.isAbsolute(CACHE) ? CACHE : fallback;
      const context = [hash, image, python.image, python.release, taskMounts];
      return {
        multiconfig,
        file: path.join(directory, `bakebox-${kind}${multiconfig && `-${multiconfig}`}.json`),
        context: sha256(JSON.stringify(context)),
      };
    });
    if (kind === 'recipes') this.#headStart?.noteRecipeCaches(places);
    return new Map(
      places.map(({ multiconfig, file, context }) => {
        const earlier = this.#open.get(file) as ParseCache<T> | undefined;
        const cache = earlier?.reopen(context) ?? new ParseCache(file, context, packing);
        if (this.#keeps) this.#open.set(file, cache);
        return [multiconfig, cache];
      }),
    );
  }
}
