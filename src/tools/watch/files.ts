import fs from 'node:fs';
import path from 'node:path';
import { statusOf } from '../../inputs/file-version.js';

const METADATA = /\.(bb|bbappend|bbclass|inc|conf|py|ya?ml)$/;
const VERSION_CONTROL = new Set(['CVS', '.bzr', '.git', '.hg', '.osc', '.p4', '.repo', '.svn']);
/** Swap files, backups, locks and write probes. */
const EDITOR_FILES = /^(\..*\.sw[a-px]|.*~|\.#.*|#.*#|4913|.*___jb_\w+___|\.goutputstream-.*)$/;

/** What a build reads. A path need not exist. */
export interface Inputs {
  /** Files, and folders in which every file counts. */
  readonly paths: ReadonlySet<string>;
  /** Folders in which a metadata file may appear. */
  readonly layers: ReadonlySet<string>;
}

export interface FileState {
  readonly version: string;
  readonly changedAt: number;
}

export type FileStates = ReadonlyMap<string, FileState>;

function entriesOf(directory: string): fs.Dirent[] {
  try {
    return fs.readdirSync(directory, { withFileTypes: true });
  } catch {
    return []; // It has just gone, or may not be read.
  }
}

/**
 * The status of every input file. Polling these works where file system events do not: when editors
 * replace files, when folders are swapped, and on many file systems shared with a container.
 */
export function fileStates({ paths, layers }: Inputs, ignored: ReadonlySet<string>): FileStates {
  const found = new Map<string, FileState>();
  const add = (file: string, status = statusOf(file)): void => {
    if (!status || ignored.has(file)) return;
    const version = status.isFile() ? `${status.ino}:${status.size}:${status.ctimeMs}` : 'other';
    found.set(file, { version, changedAt: status.isFile() ? status.ctimeMs : 0 });
  };
  const walk = (directory: string, everything: boolean): void => {
    for (const entry of entriesOf(directory)) {
      const { name } = entry;
      const file = path.join(directory, name);
      if (VERSION_CONTROL.has(name) || EDITOR_FILES.test(name) || ignored.has(file)) continue;
      if (!everything && (name.startsWith('.') || name === 'node_modules')) continue;
      if (entry.isDirectory()) walk(file, everything);
      else if (everything || METADATA.test(name)) add(file);
    }
  };
  for (const layer of layers) walk(layer, false);
  for (const input of paths) {
    const status = statusOf(input);
    if (status?.isDirectory()) walk(input, true);
    else add(input, status);
  }
  return found;
}

/** The files that have been made, changed or removed. */
export function differences(before: FileStates, after: FileStates): string[] {
  const files = new Set([...before.keys(), ...after.keys()]);
  return [...files].filter((file) => before.get(file)?.version !== after.get(file)?.version).sort();
}
