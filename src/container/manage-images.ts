// What the `bakebox image` commands do. Images exist only on an engine, so none of this falls back
// to the sandbox.
import { diagnosticOf } from '../common/diagnostic.js';
import { connectEngine } from './docker/engine.js';
import { ImageResolver, type ImageStatus } from './docker/image-resolver.js';
import { builtInImageNames, imageSource } from './image-source.js';
import type { ExecutorOptions } from './options.js';

export type { ImageStatus } from './docker/image-resolver.js';

export interface ImageCommandOptions extends ExecutorOptions {
  /** Cancels builds and pulls. */
  readonly signal?: AbortSignal;
}

export interface PinOptions extends ImageCommandOptions {
  /** First build or pull each image anew. */
  readonly refresh?: boolean;
}

async function eachImage(
  names: readonly string[],
  options: ImageCommandOptions,
  act: (images: ImageResolver, name: string) => Promise<ImageStatus>,
): Promise<ImageStatus[]> {
  const images = new ImageResolver(await connectEngine(options.env), options);
  const cancel = (): void => void images.close();
  options.signal?.addEventListener('abort', cancel);
  try {
    if (options.signal?.aborted) cancel();
    const statuses: ImageStatus[] = [];
    for (const name of new Set(names)) statuses.push(await act(images, name));
    return statuses;
  } finally {
    options.signal?.removeEventListener('abort', cancel);
  }
}

/** The built-in images, the pinned ones and `names`, once each. Builds, pulls and pins nothing. */
export async function listImages(
  names: readonly string[],
  options: ImageCommandOptions,
): Promise<ImageStatus[]> {
  const { imagesDir, lock } = options;
  const given = names.map((name) => imageSource(name, imagesDir).name);
  return eachImage(
    [...builtInImageNames(imagesDir), ...lock.imageNames(), ...given],
    options,
    (images, name) =>
      images.status(name).catch((error: unknown) => {
        // A pin can outlive its Dockerfile.
        if (diagnosticOf(error).code !== 'image-not-found') throw error;
        return {
          name: lock.imageKey(name),
          kind: 'dockerfile',
          state: 'absent',
          pinned: lock.image(name)?.digest,
        };
      }),
  );
}

/**
 * Gets each image as a build would: built or pulled if absent, pinned if new, and checked against
 * its pin.
 */
export function buildImages(
  names: readonly string[],
  options: ImageCommandOptions,
): Promise<ImageStatus[]> {
  return eachImage(names, options, (images, name) =>
    images.local(name).then(() => images.status(name)),
  );
}

/** Pins each image as the engine has it now. */
export function pinImages(names: readonly string[], options: PinOptions): Promise<ImageStatus[]> {
  const { refresh = false } = options;
  return eachImage(names, options, (images, name) =>
    images.repin(name, refresh).then(() => images.status(name)),
  );
}
