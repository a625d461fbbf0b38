import fs from 'node:fs';
import path from 'node:path';
import type { WatchOptions } from '../api/types.js';
import { counted, printable } from '../ui/text.js';
import type { Invocation } from './invocation.js';
import type { OutputFlags } from './output-flags.js';

const NAMES_SHOWN = 3;

/** The files that standard output and standard error go to, where the system tells. */
function redirections(): string[] {
  return ['/proc/self/fd/1', '/proc/self/fd/2'].flatMap((link) =>
    fs.existsSync(link) ? fs.readlinkSync(link) : [],
  );
}

/** What `build --watch` says between builds, and the files that it writes itself. */
export function watchNotes(
  { cwd, err }: Invocation,
  { junit, events }: OutputFlags,
): Pick<WatchOptions, 'ignore' | 'onWaiting' | 'onChange'> {
  return {
    ignore: [
      ...redirections(),
      ...[junit, events].flatMap((file) => (file ? path.resolve(cwd, file) : [])),
    ],
    onWaiting: (files) => err(`Watching ${counted(files, 'file')} for changes. Ctrl-C stops.\n`),
    onChange: (files) => {
      const names = files
        .slice(0, NAMES_SHOWN)
        .map((file) => path.relative(cwd, file))
        .join(', ');
      const more = files.length > NAMES_SHOWN ? ` and ${files.length - NAMES_SHOWN} more` : '';
      err(`\nChanged: ${printable(names)}${more}\n`);
    },
  };
}
