import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { sha256 } from '../../common/hash.js';
import { PACKAGE_ROOT, refuseProtectedDirectory, writeFileAtomically } from '../../common/paths.js';
import type { Release } from '../../common/release.js';
import { Aliases, privateDirectory } from '../../project/aliases.js';
import type { Catalog } from '../../metadata/recipe-info.js';
import { findRecipe } from '../../plan/plan.js';

/** Folders by recipe name. */
export type LocalSources = Readonly<Record<string, string>>;

const CLASS = path.join(PACKAGE_ROOT, 'meta/classes/local-source.bbclass');

function treeOf(recipe: string, written: string, cwd: string): string {
  if (!/^[\w+.][\w+.-]*$/.test(recipe))
    fail('usage', `"${recipe}" cannot name a recipe`, { remedy: 'Write RECIPE=FOLDER.' });
  const tree = path.resolve(cwd, written);
  if (!fs.statSync(tree, { throwIfNoEntry: false })?.isDirectory())
    fail('usage', `${tree}, the source tree for ${recipe}, is not a folder`, {
      remedy: 'Check its path.',
    });
  refuseProtectedDirectory(tree, 'mount', `the source tree for ${recipe}`);
  return tree;
}

/** The configuration files, to be read last, that have these recipes built from these folders. */
export function localSourceFiles(sources: LocalSources, cwd: string): string[] {
  const aliases = new Aliases();
  const lines = Object.entries(sources)
    .sort()
    .map(
      ([recipe, folder]) =>
        `BAKEBOX_SOURCE[${recipe}] = "${aliases.safe(treeOf(recipe, folder, cwd))}"\n`,
    );
  if (lines.length === 0) return [];
  const text = `INHERIT += "${aliases.safe(CLASS)}"\n${lines.join('')}`;
  const file = path.join(privateDirectory('sources'), `${sha256(text).slice(0, 16)}.conf`);
  if (!fs.existsSync(file)) writeFileAtomically(file, text);
  return [file];
}

/** Checks the recipe names. A misspelt one would otherwise silently build the usual sources. */
export function checkLocalSources(
  sources: LocalSources,
  catalogs: ReadonlyMap<string, Catalog>,
  release: Release,
): void {
  const known = new Set(
    [...catalogs.values()].flatMap(({ recipes }) => recipes.map(({ pn }) => pn)),
  );
  for (const name of Object.keys(sources).filter((each) => !known.has(each))) {
    const { pn } = findRecipe(catalogs, name, release);
    fail('usage', `${name} is not a recipe's own name`, {
      remedy: `Give the source tree to ${pn}, which provides it.`,
    });
  }
}
