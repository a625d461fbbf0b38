import fs from 'node:fs';
import path from 'node:path';
import { PACKAGE_ROOT } from '../common/paths.js';
import { taskName } from '../datastore/tasks.js';
import { savedNames } from '../plan/names.js';
import { placeOf, type Place } from './place.js';
import type { ProjectLocation } from '../common/settings.js';
import { statusOf } from '../inputs/file-version.js';

const MOST_FOLDERS = 5000;

/** Each target with its tasks. */
export type Names = ReadonlyMap<string, readonly string[]>;

const textOf = (file: string): string =>
  statusOf(file)?.isFile() ? fs.readFileSync(file, 'utf8') : '';

/** The project's folder, and those outside it that its list of layers seems to name. */
function layerFolders({ root }: Place): string[] {
  const text = [path.join(root, 'bakebox.yaml'), path.join(root, 'conf/bblayers.conf')]
    .map(textOf)
    .join('\n');
  const paths =
    text
      .replace(/#.*/g, '')
      .replaceAll('${TOPDIR}', '.')
      .match(/(?<=[\s"'[,])\.{0,2}\/[^\s"'\],\\]+/g) ?? [];
  return [root, ...paths.map((written) => path.resolve(root, written))];
}

function entriesOf(folder: string): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

function recipeFiles(place: Place): string[] {
  const folders = new Set(layerFolders(place));
  const work = [
    path.join(place.buildDirectory, 'tmp'),
    ...(place.buildDirectory === place.root ? [] : [place.buildDirectory]),
  ];
  const files = [];
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      const file = path.join(folder, entry.name);
      const isSkipped =
        /^(\.|(node_modules|downloads|sstate-cache)$)/.test(entry.name) || work.includes(file);
      if (entry.name.endsWith('.bb')) files.push(file);
      else if (entry.isDirectory() && !isSkipped && folders.size < MOST_FOLDERS) folders.add(file);
    }
  }
  return files;
}

const addedTasks = (file: string): string[] =>
  [...textOf(file).matchAll(/^addtask\s+(\S+)/gm)].map(([, name = '']) => taskName(name));

/**
 * The names for shell completion, found without running any metadata. They come from the last plan,
 * and for newer recipes from their file names and `addtask` lines.
 */
export function projectNames(location: ProjectLocation): Names {
  const place = placeOf(location);
  const names = savedNames(place.state);
  const usual = addedTasks(path.join(PACKAGE_ROOT, 'meta/classes/base.bbclass'));
  for (const file of recipeFiles(place)) {
    const [name = ''] = path.basename(file, '.bb').split('_');
    if (!names.has(name)) names.set(name, [...usual, ...addedTasks(file)]);
  }
  return names;
}
