import fs from 'node:fs';
import { cacheDirectory } from '../../common/paths.js';
import { LockFile } from '../../container/lock-file.js';
import {
  buildImages,
  listImages,
  pinImages,
  type ImageStatus,
} from '../../container/manage-images.js';
import { Aliases } from '../../project/aliases.js';
import { findProject } from '../../project/project.js';
import { imageName, imageOverride } from '../../project/image-name.js';
import { lockFileOf, type WorkspaceOptions } from '../../engine/workspace.js';

const ACTIONS = { list: listImages, build: buildImages, pin: pinImages };

/**
 * Acts on the named images, or on those that the project has pinned or names. The configuration is
 * not read, as that may need one.
 */
export async function manageImages(
  action: keyof typeof ACTIONS,
  named: readonly string[],
  options: Pick<WorkspaceOptions, 'cwd' | 'env' | 'project' | 'emit' | 'signal'> & {
    refresh?: boolean;
  },
): Promise<ImageStatus[]> {
  const { cwd, env, emit, signal, refresh } = options;
  const aliases = new Aliases();
  const project = await findProject(options, aliases);
  const root = aliases.reveal(project.root);
  const lock = await LockFile.open(aliases.reveal(lockFileOf(project)));
  const own = imageOverride(env, root) ?? project.manifest?.image;
  const known = [
    ...(own ? [own] : []),
    ...lock.imageNames().filter((name) => !name.startsWith('/') || fs.existsSync(name)),
  ];
  // The lock file's names, which messages quote, are relative to the project.
  const resolve = (name: string): string =>
    fs.existsSync(imageName(name, cwd)) ? imageName(name, cwd) : imageName(name, root);
  const names = named.length > 0 ? named.map(resolve) : known.length > 0 ? known : ['default'];
  return ACTIONS[action](names, {
    env,
    emit,
    signal,
    refresh,
    lock,
    cacheDir: cacheDirectory(env),
  });
}
