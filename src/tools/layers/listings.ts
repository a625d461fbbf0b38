import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { namePattern } from '../../common/glob.js';
import { byText } from '../../common/text.js';
import { loadCatalogs } from '../../engine/planning.js';
import type { Workspace } from '../../engine/workspace.js';
import { layerMatcher } from '../../metadata/layer-matcher.js';
import type { RecipeInfo } from '../../metadata/recipe-info.js';
import { RecipeIndex } from '../../plan/recipe-index.js';
import { Report } from '../../plan/report.js';
import { chooseVersion } from '../../plan/version-choice.js';

// The reports of bitbake-layers, as lines in its layout.

const CLASS_FOLDERS = ['classes-global', 'classes-recipe', 'classes'];

export interface ListingOptions {
  /** Shell patterns for recipe names. */
  readonly names?: readonly string[];
  readonly multiconfig?: string;
  readonly filenames?: boolean;
  readonly recipesOnly?: boolean;
  readonly multiple?: boolean;
  readonly inherits?: readonly string[];
  readonly layer?: string;
  readonly bare?: boolean;
  readonly variants?: boolean;
  readonly sameVersion?: boolean;
}

interface Row {
  readonly recipe: RecipeInfo;
  /** The layer's folder, and its name in BBFILE_COLLECTIONS. */
  readonly layer: string;
  readonly collection: string | undefined;
  readonly version: string;
}

/** The recipes of one name, with the one that a build would use first. */
type Group = readonly [pn: string, rows: readonly [Row, ...Row[]]];

async function groupsOf(
  workspace: Workspace,
  { multiconfig = '', names = [], variants }: ListingOptions,
): Promise<Group[]> {
  const configuration = workspace.metadata.setup.configurations.find(
    (each) => each.multiconfig === multiconfig,
  );
  const catalog = configuration && (await loadCatalogs(workspace)).get(multiconfig);
  if (!catalog)
    fail('no-multiconfig', `there is no configuration named ${multiconfig}`, {
      remedy: 'Name one from BBMULTICONFIG.',
    });
  const layerOf = layerMatcher(configuration.layers);
  const index = new RecipeIndex(catalog);
  const patterns = names.map(namePattern);
  const groups = new Map<string, Row[]>();
  for (const recipe of catalog.recipes.toSorted((a, b) => byText(a.file, b.file))) {
    if (
      (recipe.variant && !variants) ||
      (patterns.length > 0 && !patterns.some((pattern) => pattern.test(recipe.pn)))
    )
      continue;
    const layer = layerOf(recipe.file);
    // A skipped recipe is read no further than its name.
    const pv = recipe.pv || (path.basename(recipe.file, '.bb').split('_')[1] ?? '1.0');
    const folder = layer?.directory && path.basename(workspace.aliases.reveal(layer.directory));
    const row = {
      recipe,
      layer: folder ?? '?',
      collection: layer?.name,
      version: `${recipe.pe && `${recipe.pe}:`}${pv}`,
    };
    groups.set(recipe.pn, [...(groups.get(recipe.pn) ?? []), row]);
  }
  return [...groups]
    .sort(([a], [b]) => byText(a, b))
    .map(([pn, rows]) => {
      const live = index.byPn.get(pn);
      const choice = live && chooseVersion(index, live, new Report());
      const rank = ({ recipe }: Row): number =>
        Number(recipe !== (choice?.pinned ?? choice?.latest));
      return [pn, rows.sort((a, b) => rank(a) - rank(b)) as [Row, ...Row[]]];
    });
}

function groupLines([pn, rows]: Group, { filenames, recipesOnly, bare }: ListingOptions): string[] {
  const mark = ({ recipe }: Row): string =>
    recipe.skipped === undefined || bare ? '' : ` (skipped: ${recipe.skipped})`;
  if (filenames)
    return rows.map((row, at) => `${at > 0 ? '  ' : ''}${row.recipe.file}${mark(row)}`);
  if (recipesOnly) return [pn + mark(rows[0])];
  return [`${pn}:`, ...rows.map((row) => `  ${row.layer.padEnd(20)} ${row.version}${mark(row)}`)];
}

const titled = (title: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? [`=== ${title} ===`, ...lines] : [];

export function showLayers({ metadata, aliases }: Workspace): string[] {
  const line = (name: string, directory: string, priority: string): string =>
    `${name.padEnd(20)}  ${directory.padEnd(70)}  ${priority}`;
  const rows = metadata.main.layers.map(({ name, directory = '', priority }) =>
    line(name, aliases.reveal(directory), String(priority)),
  );
  return [line('layer', 'path', 'priority'), '='.repeat(104), ...rows];
}

async function inheriting(
  { recipes }: Workspace,
  groups: readonly Group[],
  classes: readonly string[],
): Promise<Group[]> {
  const described = await recipes.describe(
    groups.map(([, [{ recipe }]]) => recipe).filter(({ skipped }) => skipped === undefined),
  );
  return groups.filter(([, [{ recipe }]]) => {
    const inherited =
      described.get(recipe.id)?.details.inherits.map((file) => path.basename(file, '.bbclass')) ??
      [];
    return classes.every((name) => inherited.includes(name));
  });
}

export async function showRecipes(
  workspace: Workspace,
  options: ListingOptions,
): Promise<string[]> {
  const { names = [], inherits = [], multiple, layer } = options;
  const known = classFiles(workspace);
  const unknown = inherits.find((name) => !known.has(`${name}.bbclass`));
  if (unknown)
    fail('no-class', `no layer has a class named ${unknown}`, {
      remedy: 'Give its name without .bbclass.',
    });
  let groups = (await groupsOf(workspace, options)).filter(
    ([, rows]) => !multiple || rows.length > 1,
  );
  if (inherits.length > 0) groups = await inheriting(workspace, groups, inherits);
  const lines = groups.flatMap(([pn, rows]) => {
    const [first, ...rest] = rows.filter(
      (row) => layer === undefined || layer === row.layer || layer === row.collection,
    );
    return first ? groupLines([pn, [first, ...rest]], options) : [];
  });
  return titled(
    names.length > 0 || inherits.length > 0 || multiple
      ? 'Matching recipes:'
      : 'Available recipes:',
    lines,
  );
}

/** The files of each class's name, in the order in which `inherit` would find them. */
function classFiles(
  { metadata }: Workspace,
  searchPath: readonly string[] = [],
): Map<string, string[]> {
  const layers = new Set([
    ...searchPath,
    ...metadata.main.layers.flatMap(({ directory }) => directory ?? []),
  ]);
  const found = new Map<string, string[]>();
  for (const folder of CLASS_FOLDERS.flatMap((name) =>
    [...layers].map((layer) => path.join(layer, name)),
  )) {
    const names = fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()
      ? fs.readdirSync(folder)
      : [];
    for (const name of names.filter((each) => each.endsWith('.bbclass')))
      found.set(name, [...(found.get(name) ?? []), path.join(folder, name)]);
  }
  return found;
}

export async function showOverlayed(
  workspace: Workspace,
  options: ListingOptions,
): Promise<string[]> {
  const overlay = (a: Row, b: Row): boolean =>
    a.collection !== b.collection && (!options.sameVersion || a.version === b.version);
  const groups = (await groupsOf(workspace, options)).filter(([, rows]) =>
    rows.some((a) => rows.some((b) => overlay(a, b))),
  );
  const [bbpath] = await workspace.metadata.variables(options.multiconfig ?? '', [
    { name: 'BBPATH', expand: true },
  ]);
  const searchPath = (bbpath?.value ?? '')
    .split(':')
    .filter(Boolean)
    .map((entry) => path.resolve(workspace.project.buildDirectory, entry));
  const layerOf = (file: string): string =>
    path.basename(workspace.aliases.reveal(path.resolve(file, '../..')));
  const classes = [...classFiles(workspace, searchPath)]
    .filter(([, files]) => files.length > 1)
    .sort(([a], [b]) => byText(a, b))
    .flatMap(([name, files]) =>
      options.filenames
        ? files.map((file, at) => `${at > 0 ? '  ' : ''}${file}`)
        : [`${name}:`, ...files.map((file) => `  ${layerOf(file)}`)],
    );
  const recipes = groups.flatMap((group) => groupLines(group, options));
  return [...titled('Overlayed recipes', recipes), ...titled('Overlayed classes', classes)];
}

export async function showAppends(
  workspace: Workspace,
  options: ListingOptions,
): Promise<string[]> {
  const lines = (await groupsOf(workspace, options)).flatMap(([, rows]) => {
    const recipes = rows.map(({ recipe }) => recipe);
    const preferred = rows[0].recipe;
    const appended = recipes.filter(({ appends }) => appends.length > 0);
    if (appended.length > 0 && !appended.includes(preferred)) {
      const message = `${path.basename(preferred.file)}: the preferred version has no append, although another version has`;
      workspace.emit({
        type: 'message',
        level: 'warning',
        diagnostic: { code: 'append-missing', message },
      });
    }
    // Recipes of one file name in several layers share their appends.
    return [...new Map(appended.map((recipe) => [path.basename(recipe.file), recipe]))].flatMap(
      ([name, { appends, skipped }]) => [
        `${name}${skipped === undefined ? '' : ' (skipped)'}:`,
        ...appends.map((append) => `  ${append}`),
      ],
    );
  });
  if (lines.length === 0) return ['No append files found'];
  return titled(options.names?.length ? 'Matched appended recipes' : 'Appended recipes', lines);
}
