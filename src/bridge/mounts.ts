import fs from 'node:fs';
import path from 'node:path';
import { isProtectedDirectory, isSystemDirectory, isWithin } from '../common/paths.js';
import { byText } from '../common/text.js';
import type { Mount } from '../container/executor.js';
import { isDirect, routeOf, type Route } from '../container/route.js';

export type Bind = Extract<Mount, { kind: 'bind' }>;

/** A host path that a container sees under the same name, through any symbolic links on the way. */
export function inPlace(source: string, writable: boolean): Bind {
  const normal = path.resolve(source);
  const route = routeOf(path.isAbsolute(source) ? source : normal);
  const bind: Bind = { kind: 'bind', source: normal, target: normal, writable };
  if (isDirect(route)) return bind;
  // `link/..` is the parent of the link's destination, and not the folder that holds the link.
  const keepsItsName = route.passed.length === 0 || routeOf(normal).real === route.real;
  return keepsItsName
    ? { ...bind, route }
    : { ...bind, source: route.real, target: route.place, route };
}

/** An empty folder in place of a host folder. */
export function mask(folder: string): Mount {
  const { target, route } = inPlace(folder, false);
  return route ? { kind: 'mask', target, route } : { kind: 'mask', target };
}

/** Where the mount is in a container, once the links on the way to it have been followed. */
export const placeOf = (mount: Mount): string => mount.route?.place ?? mount.target;
const targetOf = (mount: Mount): string => mount.target;
const realSourceOf = (bind: Bind): string => bind.route?.real ?? bind.source;
const isWritable = (mount: Mount | undefined): boolean => mount?.kind === 'bind' && mount.writable;

function innermost(mounts: readonly Mount[], file: string, where = placeOf): Mount | undefined {
  let found: Mount | undefined;
  for (const mount of mounts) {
    if (!isWithin(where(mount), file)) continue;
    const deeperBy = where(mount).length - (found ? where(found).length : 0);
    if (deeperBy > 0 || (deeperBy === 0 && !isWritable(found))) found = mount;
  }
  return found;
}

/** Where a path in a container with these mounts is on the host, if it is anywhere. */
export function hostPathOf(mounts: readonly Mount[], file: string): string | undefined {
  const normal = path.resolve(file);
  const byName = innermost(mounts, normal, targetOf);
  const mount = byName ?? innermost(mounts, normal);
  if (mount?.kind !== 'bind') return undefined;
  return path.join(mount.source, path.relative(byName ? mount.target : placeOf(mount), normal));
}

/** Whether a container with `mounts` has every link and folder on the way. */
function canFollow(mounts: readonly Mount[], { links, passed }: Route): boolean {
  const isMounted = (place: string): boolean => innermost(mounts, place)?.kind === 'bind';
  const hasLink = (place: string): boolean =>
    isMounted(place) ||
    mounts.some(({ route }) => route?.links.some((link) => link.place === place));
  const hasFolder = (place: string): boolean =>
    isMounted(place) ||
    isSystemDirectory(place) ||
    mounts.some((mount) => isWithin(place, placeOf(mount)));
  return links.every(({ place }) => hasLink(place)) && passed.every(hasFolder);
}

/** Whether `mounts` already include the wanted one, and are writable if it must be. */
export function shows(mounts: readonly Mount[], wanted: Mount): boolean {
  const mount = innermost(mounts, placeOf(wanted));
  if (wanted.kind === 'mask') return mount?.kind !== 'bind';
  if (mount?.kind !== 'bind' || (wanted.writable && !mount.writable)) return false;
  const shown = path.join(realSourceOf(mount), path.relative(placeOf(mount), placeOf(wanted)));
  if (shown !== realSourceOf(wanted)) return false;
  return (
    !wanted.route ||
    (canFollow(mounts, wanted.route) && hostPathOf(mounts, wanted.target) !== undefined)
  );
}

/**
 * The fewest mounts with the same effect, in a fixed order, so that equal needs share a container.
 */
export function simplify(mounts: readonly Mount[]): Mount[] {
  const rank = (mount: Mount): number => (mount.kind === 'mask' ? -1 : Number(mount.writable));
  const kept: Mount[] = [];
  for (const mount of mounts.toSorted(
    (a, b) => byText(placeOf(a), placeOf(b)) || rank(b) - rank(a),
  )) {
    const parent = innermost(kept, placeOf(mount));
    const redundant =
      shows(kept, mount) && (mount.kind === 'mask' || isWritable(parent) === mount.writable);
    const isTaken = kept.some(
      (other) => other.target === mount.target && placeOf(other) === placeOf(mount),
    );
    if (!isTaken && !redundant) kept.push(mount);
  }
  return kept;
}

/** The mounts that `known` does not already cover. */
export function beyond(known: readonly Mount[], mounts: readonly Mount[]): Mount[] {
  return mounts.filter((mount) => !shows(known, mount));
}

/**
 * Mounts for those paths that `known` lacks. Any that are absent, or too broad to mount, are
 * skipped.
 */
export function ifPresent(
  known: readonly Mount[],
  paths: readonly string[],
  writable: boolean,
): Mount[] {
  const usable = [...new Set(paths)].filter(
    (file) => path.isAbsolute(file) && !file.includes('${'),
  );
  return (
    usable
      .map((file) => inPlace(file, writable))
      .filter((bind) => !shows(known, bind) && fs.existsSync(bind.source))
      .filter(
        ({ source, target }) => !isProtectedDirectory(source) && !isProtectedDirectory(target),
      )
      // A second path to a writable folder must not make part of it read-only.
      .map((bind) => ({
        ...bind,
        writable: writable || isWritable(innermost(known, placeOf(bind))),
        optional: true,
      }))
  );
}

/** Read-only mounts for those of the paths that exist. */
export function readable(known: readonly Mount[], paths: readonly string[]): Mount[] {
  return ifPresent(known, paths, false);
}
