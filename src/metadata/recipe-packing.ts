import type { Packing } from './parse-cache.js';
import type { RecipeId, RecipeInfo, TaskInfo } from './recipe-info.js';

type Identity = Pick<RecipeInfo, 'id' | 'variant' | 'multiconfig' | 'pn' | 'skipped'>;
type Particulars = Omit<RecipeInfo, keyof Identity | 'tasks'>;
type Body = readonly [particulars: Particulars, taskRows: readonly number[]];

/** `body` is JSON. */
type Packed = readonly [
  id: RecipeId,
  variant: string,
  multiconfig: string,
  pn: string,
  body: string,
  skipped?: string,
];

/**
 * Most commands look at few recipes, so all but a recipe's identity is decoded when it is first
 * read.
 */
class StoredRecipe implements RecipeInfo, Record<keyof RecipeInfo, unknown> {
  readonly id: RecipeId;
  readonly variant: string;
  readonly multiconfig: string;
  readonly pn: string;
  readonly skipped: string | undefined;
  readonly #shared: readonly unknown[];
  #body: Body | string;
  #tasks: RecipeInfo['tasks'] | undefined;

  constructor([id, variant, multiconfig, pn, body, skipped]: Packed, shared: readonly unknown[]) {
    this.id = id;
    this.variant = variant;
    this.multiconfig = multiconfig;
    this.pn = pn;
    this.skipped = skipped;
    this.#body = body;
    this.#shared = shared;
  }

  get #decoded(): Body {
    return typeof this.#body === 'string'
      ? (this.#body = JSON.parse(this.#body) as Body)
      : this.#body;
  }

  get #all(): Particulars {
    return this.#decoded[0];
  }

  get tasks(): RecipeInfo['tasks'] {
    return (this.#tasks ??= Object.fromEntries(
      this.#decoded[1].map((row) => this.#shared[row] as [string, TaskInfo]),
    ));
  }

  get file(): string {
    return this.#all.file;
  }
  get appends(): readonly string[] {
    return this.#all.appends;
  }
  get pe(): string {
    return this.#all.pe;
  }
  get pv(): string {
    return this.#all.pv;
  }
  get pr(): string {
    return this.#all.pr;
  }
  get stamp(): string {
    return this.#all.stamp;
  }
  get defaultPreference(): number {
    return this.#all.defaultPreference;
  }
  get excludeFromWorld(): boolean {
    return this.#all.excludeFromWorld;
  }
  get provides(): readonly string[] {
    return this.#all.provides;
  }
  get depends(): readonly string[] {
    return this.#all.depends;
  }
  get extraDependsFunction(): string | undefined {
    return this.#all.extraDependsFunction;
  }
  get packages(): readonly string[] {
    return this.#all.packages;
  }
  get packagesDynamic(): readonly string[] {
    return this.#all.packagesDynamic;
  }
  get runtime(): RecipeInfo['runtime'] {
    return this.#all.runtime;
  }
  get rprovides(): readonly string[] {
    return this.#all.rprovides;
  }
  get rdepends(): readonly string[] {
    return this.#all.rdepends;
  }
  get rrecommends(): readonly string[] {
    return this.#all.rrecommends;
  }

  /** A plain object with every field, like that of a freshly parsed recipe. */
  toJSON(): RecipeInfo {
    const { id, variant, multiconfig, pn, skipped, tasks } = this;
    return { id, variant, multiconfig, pn, skipped, tasks, ...this.#all };
  }
}

function pack(recipe: RecipeInfo, share: (part: unknown) => number): Packed {
  const { id, variant, multiconfig, pn, skipped, tasks, ...rest } =
    recipe instanceof StoredRecipe ? recipe.toJSON() : recipe;
  const body = JSON.stringify([rest, Object.entries(tasks).map(share)] satisfies Body);
  return [
    id,
    variant,
    multiconfig,
    pn,
    body,
    ...(skipped === undefined ? ([] as const) : ([skipped] as const)),
  ];
}

/**
 * Stores each distinct task once. Tasks are most of the data, and tens of thousands of them have
 * only a few hundred distinct values.
 */
export const RECIPE_PACKING: Packing<RecipeInfo[]> = {
  pack: (recipes, share) => recipes.map((recipe) => pack(recipe, share)),
  unpack: (packed, shared) =>
    (packed as Packed[]).map((stored) => new StoredRecipe(stored, shared)),
};
