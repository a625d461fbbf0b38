import type { ProjectLocation } from '../common/settings.js';
import type { ImageStatus } from '../container/manage-images.js';
import type { Emit } from './host.js';

export type ImageAction = 'list' | 'build' | 'pin';

export interface ImageOptions extends ProjectLocation {
  /** If empty, the project's images. */
  readonly names: readonly string[];
  /** Build or pull each image again before pinning it. */
  readonly refresh?: boolean;
  readonly emit: Emit;
  readonly signal?: AbortSignal;
}

/** Needs no Host: reading the configuration may itself need one of the images. */
export async function manageImages(
  action: ImageAction,
  { names, ...options }: ImageOptions,
): Promise<ImageStatus[]> {
  const tool = await import('../tools/images/images.js');
  return tool.manageImages(action, names, options);
}
