import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import tar from 'tar-stream';
import { PACKAGE_ROOT } from '../../common/paths.js';

const ALWAYS_PACKED = ['package.json', 'README.md', 'LICENSE'];

/** The files at or below `name`, relative to `root`. */
export function filesUnder(root: string, name = ''): string[] {
  const status = fs.statSync(path.join(root, name), { throwIfNoEntry: false });
  if (!status || path.basename(name) === '__pycache__') return [];
  if (!status.isDirectory()) return [name];
  return fs
    .readdirSync(path.join(root, name))
    .sort()
    .flatMap((child) => filesUnder(root, path.join(name, child)));
}

/**
 * This Bakebox as an npm package. `npm pack` would try to build it again, which an installed one
 * cannot do.
 */
export async function ownPackage(): Promise<Buffer> {
  const { files } = JSON.parse(
    fs.readFileSync(path.join(PACKAGE_ROOT, 'package.json'), 'utf8'),
  ) as { files: string[] };
  const archive = tar.pack();
  const leftOut = (name: string): boolean =>
    files.some((entry) => `!${name}`.startsWith(`${entry}/`));
  const names = [...ALWAYS_PACKED, ...files].flatMap((entry) => filesUnder(PACKAGE_ROOT, entry));
  for (const name of names.filter((each) => !leftOut(each))) {
    const file = path.join(PACKAGE_ROOT, name);
    const mode = fs.statSync(file).mode & 0o100 ? 0o755 : 0o644;
    archive.entry({ name: `package/${name}`, mode, mtime: new Date(0) }, fs.readFileSync(file));
  }
  archive.finalize();
  return gzipSync(await buffer(archive));
}
