import fs from 'node:fs';
import path from 'node:path';
import { sha256 } from '../common/hash.js';
import { writeFileAtomically } from '../common/paths.js';
import type { Catalog } from '../metadata/recipe-info.js';
import { qualify } from './graph.js';

const VERSION = 1;

interface Stored {
  readonly version: number;
  /** Of the recipes that the names were taken from. */
  readonly digest: string;
  /** Most recipes have the same tasks as many others. */
  readonly taskLists: readonly string[];
  readonly targets: readonly (readonly [name: string, taskList: number])[];
}

const namesFile = (stateDirectory: string): string => path.join(stateDirectory, 'names.json');

function load(stateDirectory: string): Stored | undefined {
  try {
    const stored = JSON.parse(fs.readFileSync(namesFile(stateDirectory), 'utf8')) as Stored;
    return stored.version === VERSION ? stored : undefined;
  } catch {
    return undefined; // The next plan writes it again.
  }
}

/**
 * Keeps the names of targets and tasks for shell completion, which has no time to read metadata.
 */
export function saveNames(stateDirectory: string, catalogs: readonly Catalog[]): void {
  const digest = sha256(
    JSON.stringify(
      catalogs.map((catalog) => catalog.digest ?? catalog.recipes.map(({ id }) => id)),
    ),
  );
  if (load(stateDirectory)?.digest === digest) return;
  const lists = new Map<string, number>();
  const targets = catalogs
    .flatMap(({ recipes }) => recipes)
    .filter(({ skipped }) => skipped === undefined)
    .flatMap((recipe) => {
      const tasks = Object.keys(recipe.tasks)
        .filter((task) => !task.endsWith('_setscene'))
        .join(' ');
      const list = lists.get(tasks) ?? lists.set(tasks, lists.size).size - 1;
      return [recipe.pn, ...recipe.provides].map(
        (name) => [qualify(recipe.multiconfig, name), list] as const,
      );
    });
  const stored: Stored = {
    version: VERSION,
    digest,
    taskLists: [...lists.keys()],
    targets: [...new Map(targets)],
  };
  writeFileAtomically(namesFile(stateDirectory), JSON.stringify(stored));
}

/** Each target's tasks, as of the last plan. */
export function savedNames(stateDirectory: string): Map<string, readonly string[]> {
  const { taskLists = [], targets = [] } = load(stateDirectory) ?? {};
  const lists = taskLists.map((list) => list.split(' '));
  return new Map(targets.map(([name, list]) => [name, lists[list] ?? []]));
}
