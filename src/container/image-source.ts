import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { PACKAGE_ROOT } from '../common/paths.js';

/** Where an image comes from. `name` is the one spelling that the lock file knows it by. */
export type ImageSource =
  | { readonly kind: 'built-in'; readonly name: string; readonly directory: string }
  | { readonly kind: 'dockerfile'; readonly name: string }
  | { readonly kind: 'reference'; readonly name: string };

const IMAGES_DIR = path.join(PACKAGE_ROOT, 'images');
const REFERENCE =
  /^(?:[\w.[\]:-]+\/)?[a-z0-9][a-z0-9._/-]*(?::\w[\w.-]*)?(?:@sha256:[0-9a-f]{64})?$/u;

export function builtInImageNames(imagesDir = IMAGES_DIR): string[] {
  return fs
    .readdirSync(imagesDir)
    .filter((name) => fs.existsSync(path.join(imagesDir, name, 'packages.txt')))
    .sort();
}

function dockerfileAt(location: string): string {
  const isFolder = fs.statSync(location, { throwIfNoEntry: false })?.isDirectory();
  const file = isFolder ? path.join(location, 'Dockerfile') : path.normalize(location);
  if (fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return file;
  return fail('image-not-found', `there is no Dockerfile at ${file}`, {
    remedy: 'Name a Dockerfile or its folder.',
  });
}

export function imageSource(name: string, imagesDir = IMAGES_DIR): ImageSource {
  if (path.isAbsolute(name)) return { kind: 'dockerfile', name: dockerfileAt(name) };
  const builtIn = builtInImageNames(imagesDir);
  if (builtIn.includes(name))
    return { kind: 'built-in', name, directory: path.join(imagesDir, name) };
  if (REFERENCE.test(name) && !name.startsWith('.')) return { kind: 'reference', name };
  return fail('image-name-invalid', `'${name}' does not name an image`, {
    remedy: `Use a built-in image (${builtIn.join(', ')}), the path of a Dockerfile, or a reference such as debian:bookworm.`,
  });
}
