import fs from 'node:fs';
import { fail } from '../common/diagnostic.js';
import { checkAppends, collect, type Collection } from './collection.js';
import type { Configuration } from './configuration.js';
import type { FileVersion } from '../inputs/file-version.js';
import { Blobs, journalDirectory } from './signature-inputs/blobs.js';
import type { Metadata } from './metadata.js';
import type { Packing, ParseCache } from './parse-cache.js';
import type { Cacheable, Description } from './protocol.js';
import { recipeId, type RecipeSource, type VariantSource } from './recipe-details.js';
import type { Catalog, RecipeId, RecipeInfo } from './recipe-info.js';
import { RECIPE_PACKING } from './recipe-packing.js';
import type { WorkerThread } from './worker-thread.js';
import type { Containers } from '../bridge/containers.js';
import { warningsTo } from '../common/messages.js';
import type { MetadataEvent } from './events.js';
import type { CacheKind, ParseCaches } from './parse-caches.js';
import type { Workers } from './workers.js';

export interface DescribedRecipe extends Description {
  readonly source: VariantSource;
  /** The metadata files that the details were made from. */
  readonly files: readonly FileVersion[];
}

type Kept<T> = Pick<Cacheable<T>, 'files' | 'value'>;

const keyOf = (source: RecipeSource | VariantSource): string =>
  [
    recipeId(source, 'variant' in source ? source.variant : ''),
    source.layer,
    ...source.appends,
  ].join(' ');

export interface RecipesOptions {
  readonly metadata: Metadata;
  readonly workers: Workers;
  readonly containers: Containers;
  readonly caches: ParseCaches;
  readonly emit: (event: MetadataEvent) => void;
}

/** Finds and parses recipes, by way of the parse cache. */
export class Recipes {
  /** All that has been parsed, or taken from the cache. */
  readonly consulted: Pick<Partial<Cacheable<unknown>>, 'files' | 'volatile'>[][] = [];
  readonly #options: RecipesOptions;
  readonly #sources = new Map<RecipeId, VariantSource>();
  readonly #opened = new Map<string, ReadonlyMap<string, ParseCache<unknown>>>();
  #collections: Map<Configuration, Collection> | undefined;

  constructor(options: RecipesOptions) {
    this.#options = options;
  }

  get collections(): ReadonlyMap<Configuration, Collection> {
    const { setup, request } = this.#options.metadata;
    return (this.#collections ??= new Map(
      setup.configurations.map((each) => [each, collect(each, request.project.buildDirectory)]),
    ));
  }

  sourceOf(recipe: RecipeInfo): VariantSource {
    return this.#sources.get(recipe.id) ?? fail('protocol', `${recipe.id} has not been parsed`);
  }

  /** Every recipe of every configuration; or only those in `only`, which need not be in BBFILES. */
  async catalogs(only?: RecipeSource): Promise<Map<string, Catalog>> {
    const { metadata, emit } = this.#options;
    const collections = [...this.collections.values()];
    const sources = only ? [only] : collections.flatMap((collection) => collection.sources);
    if (!only) checkAppends(collections, metadata.main, warningsTo(emit));
    await metadata.fireInMain('bb.event.ParseStarted', sources.length);
    const { results, cached, caches } = await this.#throughCache<RecipeSource, RecipeInfo[]>(
      'recipes',
      sources,
      {
        complete: !only,
        packing: RECIPE_PACKING,
        work: (worker, batch) => worker.call('parse', batch),
        progress: (done, total) => emit({ type: 'parse-progress', done, total }),
      },
    );
    const recipes = results.flatMap(({ value }, index) => {
      for (const recipe of value)
        this.#sources.set(recipe.id, {
          ...(sources[index] as RecipeSource),
          variant: recipe.variant,
        });
      return value;
    });
    const skipped = recipes.filter((recipe) => recipe.skipped !== undefined).length;
    const masked = collections.reduce((sum, collection) => sum + collection.masked, 0);
    emit({
      type: 'parsed',
      files: sources.length,
      cached,
      variants: recipes.length,
      skipped,
      masked,
    });
    const counts = [
      cached,
      sources.length - cached,
      skipped,
      masked,
      recipes.length,
      0,
      sources.length,
    ];
    await metadata.fireInMain('bb.event.ParseCompleted', ...counts);
    return new Map(
      [...this.collections].map(([{ multiconfig, planSettings }, { priorities }]) => [
        multiconfig,
        {
          multiconfig,
          priorities,
          digest: caches
            .get(multiconfig)
            ?.digestOf(sources.filter((each) => each.multiconfig === multiconfig).map(keyOf)),
          settings: planSettings,
          recipes: recipes.filter((recipe) => recipe.multiconfig === multiconfig),
        },
      ]),
    );
  }

  /**
   * Computes base hashes and everything else needed to run these recipes. Signing takes most of the
   * time of a parse, so it is done only for the recipes in the graph.
   */
  async describe(recipes: readonly RecipeInfo[]): Promise<Map<RecipeId, DescribedRecipe>> {
    const sources = recipes.map((recipe) => this.sourceOf(recipe));
    const exists = new Map<string, boolean>();
    const existsNow = (file: string): boolean =>
      exists.get(file) ?? exists.set(file, fs.existsSync(file)).get(file) ?? false;
    const blobs = new Blobs(journalDirectory(this.#options.metadata.request));
    const { results, cached } = await this.#throughCache<VariantSource, Description>(
      'details',
      sources,
      {
        complete: false,
        work: (worker, batch) => worker.call('describe', batch),
        // A file that appears or goes can change which files a task names.
        stillHolds: ({ details: { tasks }, signatureInputs }) =>
          signatureInputs !== undefined &&
          blobs.has(signatureInputs) &&
          Object.values(tasks).every(({ files }) =>
            files.every((file) => existsNow(file.path) === file.existed),
          ),
      },
    );
    // Signing can write a file that is then checksummed here, as OpenEmbedded's externalsrc class
    // does.
    if (cached < sources.length) await this.#options.containers.pool.collect();
    return new Map(
      results.map(({ value, files }, index) => {
        const source = sources[index] as VariantSource;
        return [recipeId(source, source.variant), { source, ...value, files }];
      }),
    );
  }

  /**
   * Drops the recipe's cached details, which have proved wrong, so that the next command parses it
   * again.
   */
  forget({ variant, ...file }: VariantSource): void {
    this.consulted.push([{ volatile: true }]);
    for (const caches of this.#opened.values()) {
      const cache = caches.get(file.multiconfig);
      for (const source of [file, { ...file, variant }]) cache?.delete(keyOf(source));
      cache?.save();
    }
  }

  async #throughCache<Source extends RecipeSource, T>(
    kind: CacheKind,
    sources: readonly Source[],
    options: {
      /** Whether `sources` is all there is, so that other entries can go. */
      complete: boolean;
      packing?: Packing<T>;
      work: (worker: WorkerThread, batch: Source[]) => Promise<Cacheable<T>[]>;
      stillHolds?: (value: T) => boolean;
      progress?: (done: number, total: number) => void;
    },
  ): Promise<{ results: Kept<T>[]; cached: number; caches: Map<string, ParseCache<T>> }> {
    const { metadata, workers, containers } = this.#options;
    const { identity } = await containers.image(metadata.setup.python.image);
    const caches = this.#options.caches.open(kind, metadata.setup, identity, options.packing);
    this.#opened.set(kind, caches as Map<string, ParseCache<unknown>>);
    const results = sources.map((source) => {
      const entry = caches.get(source.multiconfig)?.get(keyOf(source));
      return entry && (options.stillHolds?.(entry.value) ?? true) ? entry : undefined;
    });
    const missing = sources.flatMap((source, index) => (results[index] ? [] : [{ source, index }]));
    try {
      await workers.map(
        missing,
        async (worker, batch) => {
          const parsed = await options.work(
            worker,
            batch.map(({ source }) => source),
          );
          for (const [offset, { source, index }] of batch.entries()) {
            const result = (results[index] = parsed[offset] as Cacheable<T>);
            caches.get(source.multiconfig)?.set(keyOf(source), result);
          }
          return parsed;
        },
        (done) => options.progress?.(done, missing.length),
      );
      if (options.complete)
        for (const cache of caches.values()) cache.keepOnly(new Set(sources.map(keyOf)));
    } finally {
      // What parsed before an error need not be parsed again after it is mended.
      for (const cache of caches.values()) cache.save();
    }
    this.consulted.push(results as Kept<T>[]);
    return { results: results as Kept<T>[], cached: sources.length - missing.length, caches };
  }
}
