import fs from 'node:fs';
import path from 'node:path';
import { isProtectedDirectory, isWithin } from '../common/paths.js';
import { byText } from '../common/text.js';
import type { Mount } from '../container/executor.js';

export type Bind = Extract<Mount, { kind: 'bind' }>;

/** A host path that a container sees under the same name. */
export function inPlace(source: string, writable: boolean): Bind {
  const normal = path.resolve(source);
  return { kind: 'bind', source: normal, target: normal, writable };
}

function innermost(mounts: readonly Mount[], target: string): Mount | undefined {
  let found: Mount | undefined;
  for (const mount of mounts)
    if (isWithin(mount.target, target) && mount.target.length >= (found?.target.length ?? 0)) found = mount;
  return found;
}

/** Where a path in a container with these mounts is on the host, if it is anywhere. */
export function hostPathOf(mounts: readonly Mount[], file: string): string | undefined {
  const mount = innermost(mounts, path.resolve(file));
  return mount?.kind === 'bind' ? path.join(mount.source, path.relative(mount.target, file)) : undefined;
}

/** Whether a container with `mounts` already shows this, as writable as it has to be. */
export function shows(mounts: readonly Mount[], wanted: Mount): boolean {
  const mount = innermost(mounts, wanted.target);
  if (wanted.kind === 'mask') return mount?.kind !== 'bind';
  return mount?.kind === 'bind' && hostPathOf([mount], wanted.target) === wanted.source && (mount.writable || !wanted.writable);
}

/** The fewest mounts with the same effect, in a fixed order, so that equal needs share a container. */
export function simplify(mounts: readonly Mount[]): Mount[] {
  const writable = (mount: Mount): number => Number(mount.kind === 'bind' && mount.writable);
  const rank = (mount: Mount): number => (mount.kind === 'mask' ? -1 : writable(mount));
  const kept: Mount[] = [];
  for (const mount of mounts.toSorted((a, b) => byText(a.target, b.target) || rank(b) - rank(a))) {
    const parent = innermost(kept, mount.target);
    const redundant = shows(kept, mount) && (mount.kind === 'mask' || !parent || writable(parent) === writable(mount));
    if (parent?.target !== mount.target && !redundant) kept.push(mount);
  }
  return kept;
}

/** Only what `known` does not show yet. */
export function beyond(known: readonly Mount[], mounts: readonly Mount[]): Mount[] {
  return mounts.filter((mount) => !shows(known, mount));
}

/** Paths that may be there for reading: any that are absent, or too broad to mount, are passed over. */
export function readable(known: readonly Mount[], paths: readonly string[]): Mount[] {
  const usable = paths.filter((file) => path.isAbsolute(file) && !file.includes('${'));
  return beyond(known, usable.map((file) => inPlace(file, false)))
    .filter(({ target }) => fs.existsSync(target) && !isProtectedDirectory(target));
}
