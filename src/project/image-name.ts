import path from 'node:path';
import { imageSetting, type Environment } from '../common/settings.js';
import { has } from './choice.js';

/** An image as the user wrote it, with a Dockerfile's path made absolute. */
export function imageName(written: string, base: string): string {
  const isPath =
    /^\.{0,2}\/|^\.{1,2}$/.test(written) ||
    /(^|[/.])Dockerfile(\.[\w.-]+)?$/.test(written) ||
    (written.includes('/') && has(path.resolve(base, written), 'Dockerfile'));
  return isPath ? path.resolve(base, written) : written;
}

/** The image that BAKEBOX_IMAGE names, if any. A Dockerfile's path is relative to `base`. */
export function imageOverride(env: Environment, base: string): string | undefined {
  const written = imageSetting(env);
  return written && imageName(written, base);
}
