import path from 'node:path';
import { isWithin, PACKAGE_ROOT } from '../../common/paths.js';
import type { Workspace } from '../../engine/workspace.js';

/**
 * Names an input file by its place in the project or in its layer, so that the name is the same in
 * every checkout.
 */
export function namer({ project, metadata, aliases }: Workspace): (file: string) => string {
  const real = (file: string): string => path.resolve(aliases.reveal(file));
  const layers = metadata.main.layers.flatMap(({ name, directory }) =>
    directory ? [[real(directory), `layers/${name}`]] : [],
  );
  const homes = [
    [path.join(PACKAGE_ROOT, 'meta'), 'bakebox/meta'],
    [real(project.root), ''],
    ...layers.sort(([a = ''], [b = '']) => b.length - a.length),
  ];
  return (file) => {
    const [home, prefix = ''] =
      homes.find(([directory = '']) => isWithin(directory, real(file))) ?? [];
    return home
      ? path.join(prefix, path.relative(home, real(file)))
      : path.join('elsewhere', ...real(file).split('/').slice(-2));
  };
}
