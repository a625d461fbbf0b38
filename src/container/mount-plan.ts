import fs from 'node:fs';
import path from 'node:path';
import { errorCode, fail, messageOf } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';
import { isSystemDirectory, isWithin, writeFileAtomically } from '../common/paths.js';
import type { Mount } from './executor.js';
import { mountTable } from './mount-table.js';
import { routeOf, type Route } from './route.js';

export type Bind = Extract<Mount, { kind: 'bind' }>;

const isDirectory = (file: string): boolean => fs.statSync(file).isDirectory();

/**
 * The innermost of `mounts` that holds `target` below its own root. Parents must come before their
 * children.
 */
export function enclosingMount<T extends Mount>(
  mounts: readonly T[],
  target: string,
): T | undefined {
  return mounts.findLast((mount) => mount.target !== target && isWithin(mount.target, target));
}

/** Where a path inside a bind mount is on the host. */
export function hostPath(bind: Bind, target: string): string {
  return path.join(bind.source, path.relative(bind.target, target));
}

/**
 * Parents before children, one mount per target. Of two binds at one target, the writable one
 * stays.
 */
function ordered(mounts: readonly Mount[]): Mount[] {
  const byTarget = new Map<string, Mount>();
  for (const mount of mounts) {
    const target = path.resolve('/', mount.target);
    const earlier = byTarget.get(target);
    if (earlier?.kind !== 'bind' || !earlier.writable) byTarget.set(target, { ...mount, target });
  }
  return [...byTarget.values()].sort((a, b) => (a.target < b.target ? -1 : 1));
}

/**
 * "Read-only" stops at the edge of a file system, so each one below a read-only bind needs a bind
 * of its own.
 */
function nestedFileSystems(mounts: readonly Mount[], alsoWritable: boolean): Bind[] {
  const points = mountTable().map(({ point }) => point);
  return mounts.flatMap((mount) => {
    if (mount.kind !== 'bind' || (mount.writable && !alsoWritable)) return [];
    return points
      .filter(
        (point) => point !== mount.source && isWithin(mount.source, point) && fs.existsSync(point),
      )
      .map((source) => ({
        ...mount,
        source,
        target: path.join(mount.target, path.relative(mount.source, source)),
      }))
      .filter(({ target }) => mounts.findLast((other) => isWithin(other.target, target)) === mount);
  });
}

/** An engine would create a missing mount point as root, or fail to if the parent is read-only. */
function createMountPoint(point: string, source: string): void {
  if (fs.existsSync(point)) return;
  try {
    fs.mkdirSync(isDirectory(source) ? point : path.dirname(point), { recursive: true });
    if (!isDirectory(source)) fs.writeFileSync(point, '');
  } catch (error) {
    fail('mount-point', `cannot create the mount point ${point}: ${messageOf(error)}`, {
      remedy: 'Create it, and try again.',
    });
  }
}

function withRealSource(mount: Mount): Mount {
  if (mount.kind === 'mask') return mount;
  if (fs.existsSync(mount.source))
    return { ...mount, source: fs.realpathSync.native(mount.source) };
  return fail(
    'mount-missing',
    `cannot mount ${mount.source}: it does not exist or cannot be reached`,
    {
      remedy: 'Check that path and the permissions of its parents.',
    },
  );
}

/**
 * The folders that routes lead through and no bind shows: those that hold links, and those that
 * `..` leaves.
 */
function foldersOnTheWay(routes: readonly Route[], mounts: readonly Mount[]): Set<string> {
  const isShown = (folder: string): boolean =>
    mounts.findLast(({ target }) => isWithin(target, folder))?.kind === 'bind';
  const exists = (folder: string): boolean =>
    isSystemDirectory(folder) || mounts.some(({ target }) => isWithin(folder, target));
  const folders = routes.flatMap(({ links, passed }) => [
    ...links.map(({ place }) => path.dirname(place)),
    ...passed.filter((folder) => !exists(folder)),
  ]);
  return new Set(folders.filter((folder) => !isShown(folder)));
}

function createLink(file: string, text: string): void {
  try {
    fs.symlinkSync(text, file);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}

/**
 * Reduces mounts to binds in the order to mount them, with their mount points in place. Each goes
 * where its target leads on the host. A mask becomes a directory in the cache that holds only the
 * mount points of what lies inside it, and the links on the way to other mounts. With `apart`, no
 * bind is relied on to bring along a file system that is mounted below it.
 */
export function planMounts(requested: readonly Mount[], cacheDir: string, apart = false): Bind[] {
  const routed = requested
    .filter((mount) => mount.kind === 'mask' || !mount.optional || fs.existsSync(mount.source))
    .map((mount) => ({ mount, route: routeOf(mount.route?.written ?? mount.target) }));
  const routes = routed.map(({ route }) => route);
  const given = ordered(
    routed.map(({ mount, route }) => withRealSource({ ...mount, target: route.place })),
  );
  const onTheWay = foldersOnTheWay(routes, given);
  const standIns = [...onTheWay].map((target): Mount => ({ kind: 'mask', target }));
  const mounts = ordered([...given, ...standIns, ...nestedFileSystems(given, apart)]);
  const maskAsBind = (target: string): Bind => {
    const inside = mounts
      .filter((mount) => enclosingMount(mounts, mount.target)?.target === target)
      .map((mount) => [
        path.relative(target, mount.target),
        mount.kind === 'mask' || isDirectory(mount.source),
      ]);
    const links = new Map(
      routes
        .flatMap((route) => route.links)
        .filter(({ place }) => path.dirname(place) === target)
        .map(({ place, text }) => [path.basename(place), text]),
    );
    const source = path.join(
      cacheDir,
      'containers/v1/masks',
      sha256(JSON.stringify([...inside, ...links])).slice(0, 16),
    );
    fs.mkdirSync(source, { recursive: true });
    for (const [name, text] of links) createLink(path.join(source, name), text);
    return { kind: 'bind', source, target, writable: false };
  };

  const binds: Bind[] = [];
  for (const mount of mounts) {
    const parent = enclosingMount(binds, mount.target);
    const point = parent && hostPath(parent, mount.target);
    const hidesNothing =
      mount.kind === 'mask' && point !== undefined && !parent?.writable && !fs.existsSync(point);
    const isNeeded =
      onTheWay.has(mount.target) ||
      mounts.some((other) => enclosingMount(mounts, other.target) === mount);
    if (hidesNothing && !isNeeded) continue;
    const bind = mount.kind === 'mask' ? maskAsBind(mount.target) : mount;
    if (point) createMountPoint(point, bind.source);
    binds.push(bind);
  }
  return binds;
}

/** Read-only mounts of small generated files, given as their text by target. */
export function generatedFileMounts(
  files: Readonly<Record<string, string>>,
  cacheDir: string,
): Bind[] {
  return Object.entries(files).map(([target, text]) => {
    const source = path.join(cacheDir, 'containers/v1/files', sha256(text).slice(0, 16));
    if (fs.statSync(source, { throwIfNoEntry: false })?.size !== Buffer.byteLength(text))
      writeFileAtomically(source, text);
    return { kind: 'bind', source, target, writable: false };
  });
}
