// Tells whether dist/ was built from the sources as they are now.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

/** dist/compiled/ is left out of the package. */
export const stampFile = (root) => path.join(root, 'dist/compiled/source-stamp');

/** A hash of the name, size and modification time of everything that the build reads. */
export function sourceStamp(root) {
  const under = (folder) =>
    fs.readdirSync(path.join(root, folder), { recursive: true }).map((name) => `${folder}/${name}`);
  const names = ['package.json', 'package-lock.json', ...under('src'), ...under('scripts')];
  const hash = createHash('sha256');
  for (const name of names.filter((name) => !name.includes('__pycache__')).sort()) {
    const status = fs.lstatSync(path.join(root, name));
    if (status.isFile()) hash.update(`${name} ${status.size} ${status.mtimeMs}\n`);
  }
  return hash.digest('hex');
}

export function isBuilt(root) {
  const file = stampFile(root);
  return fs.existsSync(file) && fs.readFileSync(file, 'utf8') === sourceStamp(root);
}
