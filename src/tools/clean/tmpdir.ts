import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '../../common/paths.js';
import type { Workspace } from '../../engine/workspace.js';
import { buildFacts, guardOf, sourceFolders, storageFolders } from '../../metadata/kept-folders.js';
import { deletedBy, realLocation, refuseRemoval } from '../../store/guard.js';
import { describeTmpdir, markTmpdir, ownsEntry, TMPDIR_MARKER } from '../../store/tmpdir.js';
import { removeTree } from '../../store/trees.js';

const MOST_NAMES_SHOWN = 5;

const namesIn = (directory: string): string[] =>
  fs.readdirSync(directory).filter((name) => name !== TMPDIR_MARKER);

function listed(names: readonly string[]): string {
  const more = names.length - MOST_NAMES_SHOWN;
  return names.slice(0, MOST_NAMES_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Deletes a tree but for the `spared` paths in it. Gives what it deleted. */
async function removeExcept(file: string, spared: readonly string[]): Promise<string[]> {
  if (!spared.some((kept) => isWithin(file, kept))) {
    await removeTree(file);
    return [file];
  }
  if (spared.includes(file) || !fs.lstatSync(file).isDirectory()) return [];
  const removed = [];
  for (const name of fs.readdirSync(file))
    removed.push(...(await removeExcept(path.join(file, name), spared)));
  return removed;
}

/** Deletes Bakebox's part of TMPDIR. If TMPDIR is a link, the link stays. */
export async function cleanTmpdir({ metadata, project, emit }: Workspace): Promise<string[]> {
  const { settings, origins } = metadata.main;
  if (!settings.TMPDIR?.startsWith('/') || !fs.existsSync(settings.TMPDIR)) return [];
  const directory = path.resolve(settings.TMPDIR);
  const real = realLocation(directory);
  const setting = { name: 'TMPDIR', position: origins['TMPDIR'] };
  const storage = storageFolders(metadata);
  // Downloads and caches that are inside TMPDIR are left there.
  const kept = storage.filter((folder) => realLocation(folder.path) === real);
  guardOf(metadata, [...sourceFolders(metadata), ...kept]).check(real, {
    setting,
    onlyOwnFiles: true,
  });
  if (!fs.statSync(real).isDirectory()) refuseRemoval(directory, setting, 'it is not a folder');

  const facts = buildFacts(project, metadata.model);
  const marker = describeTmpdir(directory, facts);
  const names = namesIn(real);
  const own = names.filter((name) => ownsEntry(marker, name));
  const others = names.filter((name) => !ownsEntry(marker, name));
  if (own.length === 0 && others.length > 0) {
    refuseRemoval(
      directory,
      setting,
      `Bakebox made nothing that is in it (${listed(others)})`,
      'Change TMPDIR to name a folder that only Bakebox uses, or delete this one yourself.',
    );
  }
  // A clean that is cut short may have deleted the stamps by which the folder was known.
  markTmpdir(directory, facts);
  const spared = storage.flatMap((folder) => [realLocation(folder.path), deletedBy(folder.path)]);
  const removed = [];
  for (const name of own) removed.push(...(await removeExcept(path.join(real, name), spared)));
  if (others.length > 0) {
    const message = `kept what Bakebox did not make in ${directory} (TMPDIR): ${listed(others)}`;
    const diagnostic = { code: 'shared-tmpdir', message, position: setting.position };
    emit({ type: 'message', level: 'note', diagnostic });
  }
  if (namesIn(real).length > 0)
    return removed.map((file) => path.join(directory, path.relative(real, file)));
  const isOwnFolder = !marker.shared && !fs.lstatSync(directory).isSymbolicLink();
  await removeTree(isOwnFolder ? real : path.join(real, TMPDIR_MARKER));
  return removed.length > 0 ? [directory] : [];
}
