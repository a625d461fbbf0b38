import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { isWithin, realLocation } from '../../common/paths.js';
import { deletedBy, type Guard } from '../../store/guard.js';
import { pathsBelow } from '../../store/listing.js';
import { rawPath, shown } from '../../store/walk.js';

/**
 * Throws if the copy would replace a file of the configuration, a layer or DL_DIR, or one of
 * `files`. A destination inside a layer is the user's own choice.
 */
export function refuseToReplaceKept(
  from: string,
  to: string,
  guard: Guard,
  files: readonly string[],
): void {
  const target = realLocation(to);
  const exact = new Set(files.map(deletedBy));
  const folders = guard.kept.filter(
    (folder) => folder.withContents && (folder.path === target || !isWithin(folder.path, target)),
  );
  for (const relative of pathsBelow(rawPath(from))) {
    const file = path.join(target, shown(relative));
    if (!fs.existsSync(file) || fs.statSync(file).isDirectory()) continue;
    const real = deletedBy(file);
    const owner = exact.has(real)
      ? 'the project'
      : folders.find((folder) => isWithin(folder.path, real))?.name;
    if (owner)
      fail('refused-removal', `refusing to replace ${file}: it is part of ${owner}`, {
        remedy: 'Export to a folder of its own.',
      });
  }
}
