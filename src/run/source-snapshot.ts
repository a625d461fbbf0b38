import fs from 'node:fs';
import path from 'node:path';
import { inPlace, placeOf, shows } from '../bridge/mounts.js';
import { fail } from '../common/diagnostic.js';
import { isWithin } from '../common/paths.js';
import type { Mount } from '../container/executor.js';
import { routeOf } from '../container/route.js';
import { linkTextOf, md5Of, type Checksum } from '../inputs/file-checksums.js';
import { asBytes, namesIn } from '../inputs/file-names.js';
import { linkStatusOf } from '../inputs/file-version.js';
import type { Task } from '../plan/task.js';

// A recipe's S may be a folder of its layer. Its tasks then see, at that path, a copy that holds
// only what was signed: no version control folders, and none of the host's times or modes.

/** The built-in layer's SOURCE_DATE_EPOCH. */
const FIXED_TIME = 946684800;

/** The signed entries of the recipe's source folder, by their paths below it. */
function signedEntries(task: Task, folder: string): Map<string, Checksum> | undefined {
  const signer = task
    .allInRecipe()
    .find(({ details }) => details.files.some((input) => input.path === folder));
  const top = `${folder.replace(/\/+$/, '')}/./`;
  const entries = signer?.files.filter((file) => file.path.startsWith(top) && !file.isBehindLink);
  return entries && new Map(entries.map((file) => [file.path.slice(top.length), file]));
}

/**
 * Brings the copy up to date, and returns `mounts` with it in place of the folder. Undefined if the
 * tasks must read the folder itself, as when the user has mounted something there.
 */
export function withSourceSnapshot(task: Task, mounts: readonly Mount[]): Mount[] | undefined {
  const { sourceFolder, workDirectory } = task.recipe.details;
  const entries = sourceFolder ? signedEntries(task, sourceFolder) : undefined;
  if (!sourceFolder || !workDirectory || !entries?.size) return undefined;
  const original = inPlace(sourceFolder, false);
  const isInside = (mount: Mount): boolean => isWithin(placeOf(original), placeOf(mount));
  const isUsersOwn = (mount: Mount): boolean =>
    mount.kind === 'bind' && isInside(mount) && (mount.writable || mount.source !== mount.target);
  const isWritable = shows(mounts, { ...original, writable: true });
  if (!shows(mounts, original) || isWritable || mounts.some(isUsersOwn)) return undefined;
  const source = path.join(path.dirname(workDirectory), 'source');
  updateCopy(source, entries);
  const route = original.route && { ...original.route, real: routeOf(source).real };
  return [...mounts.filter((mount) => !isInside(mount)), { ...original, source, route }];
}

/** Whether a link may lead from the copy to files that are read where they are. */
export function hasLinks(task: Task): boolean {
  const entries = signedEntries(task, task.recipe.details.sourceFolder ?? '') ?? [];
  return [...entries].some(([, { shape }]) => shape.includes('>'));
}

function updateCopy(copy: string, entries: ReadonlyMap<string, Checksum>): void {
  if (linkStatusOf(copy)?.isDirectory() === false) fs.unlinkSync(copy);
  fs.mkdirSync(copy, { recursive: true });
  removeOthers(copy, '', entries);
  const names = [...entries.keys()].sort();
  for (const name of names) {
    const file = `${copy}/${name}`;
    if (!linkStatusOf(asBytes(file))) create(file, entries.get(name) as Checksum);
  }
  for (const file of [copy, ...names.map((name) => `${copy}/${name}`)].map(asBytes))
    if (fs.lstatSync(file).mtimeMs !== FIXED_TIME * 1000)
      fs.lutimesSync(file, FIXED_TIME, FIXED_TIME);
}

const modeOf = ({ shape }: Checksum): number => (shape ? 0o755 : 0o644);

/** Removes what differs from the signed entries. */
function removeOthers(copy: string, folder: string, entries: ReadonlyMap<string, Checksum>): void {
  fs.chmodSync(asBytes(`${copy}/${folder}`), 0o755);
  for (const name of namesIn(`${copy}/${folder}`).map((each) => folder + each)) {
    const file = `${copy}/${name}`;
    const status = fs.lstatSync(asBytes(file));
    if (status.isDirectory()) removeOthers(copy, `${name}/`, entries);
    const wanted = entries.get(name);
    if (wanted && isAsSigned(file, status, wanted)) continue;
    if (status.isDirectory()) fs.rmdirSync(asBytes(file));
    else fs.unlinkSync(asBytes(file));
  }
}

function isAsSigned(file: string, status: fs.Stats, wanted: Checksum): boolean {
  const link = linkTextOf(wanted);
  if (link !== undefined) return status.isSymbolicLink() && fs.readlinkSync(asBytes(file)) === link;
  if (wanted.shape === 'directory') return status.isDirectory();
  const hasMode = status.isFile() && (status.mode & 0o7777) === modeOf(wanted);
  return hasMode && md5Of(file, status.size) === wanted.md5;
}

function create(file: string, wanted: Checksum): void {
  const link = linkTextOf(wanted);
  if (link !== undefined) return fs.symlinkSync(link, asBytes(file));
  if (wanted.shape === 'directory') fs.mkdirSync(asBytes(file));
  else if (linkStatusOf(asBytes(wanted.path))?.isFile())
    fs.copyFileSync(asBytes(wanted.path), asBytes(file), fs.constants.COPYFILE_FICLONE);
  if (linkStatusOf(asBytes(file))) fs.chmodSync(asBytes(file), modeOf(wanted));
  const status = linkStatusOf(asBytes(file));
  if (!status || !isAsSigned(file, status, wanted))
    fail('edited', 'the file changed after the build began', {
      position: { file: wanted.path.replace('/./', '/') },
      remedy: 'Run the build again.',
    });
}
