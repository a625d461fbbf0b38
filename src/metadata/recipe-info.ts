/**
 * BitBake's virtual file name: `/path/a.bb`, `virtual:native:/path/a.bb`, with `mc:NAME:` before it
 * in a multiconfig.
 */
export type RecipeId = string & { readonly brand: 'RecipeId' };

/** The flags of one task that shape the graph, expanded. A flag that is not set is absent. */
export interface TaskInfo {
  /** Tasks of the same recipe that come first, from `addtask`. May name tasks that do not exist. */
  readonly after: readonly string[];
  readonly depends?: string;
  readonly rdepends?: string;
  readonly mcdepends?: string;
  readonly deptask?: string;
  readonly rdeptask?: string;
  readonly recrdeptask?: string;
  readonly recideptask?: string;
  readonly noexec?: string;
  readonly nostamp?: string;
  readonly fakeroot?: string;
  readonly umask?: string;
}

/** Runtime names, without version constraints. */
export interface RuntimeInfo {
  readonly rprovides: readonly string[];
  readonly rdepends: readonly string[];
  readonly rrecommends: readonly string[];
}

/**
 * What planning needs to know of one recipe variant. Its own runtime names are those of the
 * unsuffixed variables.
 */
export interface RecipeInfo extends RuntimeInfo {
  readonly id: RecipeId;
  readonly file: string;
  /** Its BBCLASSEXTEND or BBVERSIONS name; empty for the recipe itself. */
  readonly variant: string;
  readonly appends: readonly string[];
  /** Empty for the default configuration. */
  readonly multiconfig: string;
  readonly pn: string;
  readonly pe: string;
  readonly pv: string;
  readonly pr: string;
  /**
   * The reason given to SkipRecipe. Such a recipe has no tasks, and only as many names as could be
   * read.
   */
  readonly skipped?: string;
  readonly stamp: string;
  readonly defaultPreference: number;
  readonly excludeFromWorld: boolean;
  /** PROVIDES as written; PN is implied. */
  readonly provides: readonly string[];
  readonly depends: readonly string[];
  /**
   * The expanded body of the Python function `calculate_extra_depends`, which edits DEPENDS once
   * all recipes are known.
   */
  readonly extraDependsFunction?: string;
  /** PACKAGES in order, or PN alone if that is empty. */
  readonly packages: readonly string[];
  /** `RDEPENDS:pkg` and the other runtime variables, for those of PACKAGES and PN that have any. */
  readonly runtime: Readonly<Record<string, RuntimeInfo>>;
  /** Python regular expressions. */
  readonly packagesDynamic: readonly string[];
  /** In the order they were added, `_setscene` tasks included. */
  readonly tasks: Readonly<Record<string, TaskInfo>>;
}

/** Everything parsed for one configuration. */
export interface Catalog {
  readonly multiconfig: string;
  /** In the order of their files in BBFILES, sorted by priority; skipped recipes included. */
  readonly recipes: readonly RecipeInfo[];
  /** Changes whenever `recipes` do. Absent if one of them cannot be cached. */
  readonly digest?: string;
  /** The layer priority of each recipe file. */
  readonly priorities: ReadonlyMap<string, number>;
  /**
   * The expanded configuration variables that steer planning: every name that starts with
   * PREFERRED_ or REQUIRED_ (with any `:override` suffix as written), ASSUME_PROVIDED,
   * BB_MULTI_PROVIDER_ALLOWED, BB_DEFAULT_TASK, EXTRA_IMAGEDEPENDS and BB_RECIPE_VIRTUAL_PROVIDERS.
   * Renamed variables are under their modern names.
   */
  readonly settings: Readonly<Record<string, string>>;
}
