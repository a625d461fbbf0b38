import os from 'node:os';
import path from 'node:path';
import { isWithin } from '../../common/paths.js';
import type { MountEntry } from '../mount-table.js';
import type { Engine } from './engine.js';

/** The parts of `docker inspect` that say where a container's files are. */
export interface Inspection {
  readonly Id: string;
  readonly State: { readonly Running: boolean };
  readonly HostConfig?: { readonly UsernsMode?: string };
  readonly GraphDriver?: {
    readonly Data?: { readonly MergedDir?: string; readonly UpperDir?: string } | null;
  };
  readonly Mounts?:
    | readonly { readonly Type: string; readonly Source?: string; readonly Destination: string }[]
    | null;
}

/** Engines keep a container's /etc/hostname and the like in a folder that is named for it. */
function idsSuggestedBy(table: readonly MountEntry[]): string[] {
  const ids = table
    .filter(({ point }) => /^\/(etc|run)\//u.test(point))
    .flatMap(({ root }) => /(?:^|\/)([0-9a-f]{64})\/(?:userdata\/)?[^/]+$/u.exec(root)?.[1] ?? []);
  return [...new Set([...ids, ...(/^[0-9a-f]{12}$/u.test(os.hostname()) ? [os.hostname()] : [])])];
}

function upperDirectory(table: readonly MountEntry[]): string | undefined {
  const root = table.findLast(({ point }) => point === '/');
  return root?.options.find((option) => option.startsWith('upperdir='))?.slice('upperdir='.length);
}

/**
 * The container that this process runs in, if it is one of this engine's. Outside a container the
 * engine is not asked.
 */
export async function findOwnContainer(
  engine: Engine,
  table: readonly MountEntry[],
): Promise<Inspection | undefined> {
  const upper = upperDirectory(table);
  for (const id of idsSuggestedBy(table)) {
    const found = (await engine.request('GET', `/containers/${id}/json`, 'inspect a container')) as
      Inspection | undefined;
    // A container that shares another's network has that one's files under /etc.
    const theirs = found?.GraphDriver?.Data?.UpperDir;
    if (found?.State.Running && (!upper || !theirs || theirs.endsWith(upper))) return found;
  }
  return undefined;
}

/**
 * Where the engine has a path of the container that this process runs in: in a bind, in a volume or
 * in the container's own root. Undefined for a tmpfs, for what was mounted from inside, and for a
 * root that the engine does not disclose.
 */
export function translatePath(
  own: Inspection,
  table: readonly MountEntry[],
  file: string,
): string | undefined {
  const holders = table.map(({ point }) => point).filter((point) => isWithin(point, file));
  const point = holders.reduce(
    (longest, other) => (other.length > longest.length ? other : longest),
    '/',
  );
  const mount = own.Mounts?.find(({ Destination }) => path.resolve(Destination) === point);
  const source =
    point === '/'
      ? own.GraphDriver?.Data?.MergedDir
      : mount?.Type === 'tmpfs'
        ? undefined
        : mount?.Source;
  return source ? path.join(source, path.relative(point, file)) : undefined;
}
