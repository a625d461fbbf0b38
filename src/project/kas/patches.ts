import path from 'node:path';
import { fail, type Position } from '../../common/diagnostic.js';
import { byText, words } from '../../common/text.js';
import { statusOf } from '../../inputs/file-version.js';
import { readText } from '../document-text.js';
import { inside, type Patch } from '../git/source.js';
import { suggest } from '../suggest.js';
import type { Merged } from './merged.js';
import type { Repo } from './repos.js';

/** A patch file or a quilt folder, in the repository that holds it. */
export interface PatchEntry {
  readonly home: Repo;
  readonly path: string;
  readonly position: Position;
}

/** In the order of their names. A folder that is used as it is never gets patches. */
export function patchEntries(
  { id, written, source }: Repo,
  repos: readonly Repo[],
  merged: Merged,
): PatchEntry[] {
  const usual = merged.content.defaults?.repos?.patches?.repo;
  return Object.entries(source ? (written.patches ?? {}) : {})
    .sort(([a], [b]) => byText(a, b))
    .flatMap(([name, entry]) => {
      if (!entry) return [];
      const keys = ['repos', id, 'patches', name];
      const holder =
        entry.repo ??
        usual ??
        fail('kas-patch', `the patch ${name} names no repo`, {
          position: merged.positionOf(keys),
          remedy: 'Add repo: NAME to it, or set defaults.repos.patches.repo.',
        });
      const home =
        repos.find((repo) => repo.id === holder) ??
        fail('kas-repo', `there is no repo named ${holder}`, {
          position: merged.positionOf([...keys, 'repo'], ['defaults', 'repos', 'patches', 'repo']),
          remedy: suggest(
            holder,
            repos.map((repo) => repo.id),
            'repos',
          ),
        });
      return [{ home, path: entry.path, position: merged.positionOf([...keys, 'path']) }];
    });
}

function existing(file: string, position: Position): string {
  if (statusOf(file)?.isFile()) return file;
  return fail('file-missing', `there is no patch ${file}`, {
    position,
    remedy: 'Name a patch file, or a folder with a series file.',
  });
}

function readSeries(file: string, { directory }: Repo): Patch[] {
  return readText(file)
    .split('\n')
    .flatMap((text, index) => {
      const position = { file, line: index + 1, text };
      const line = text.replace(/(^|\s)#.*/, '');
      const [, name = '', strip = '1'] = /^\s*(.*?)(?:\s+-p\s*(\d+))?\s*$/.exec(line) ?? [];
      if (words(line).length === 0) return [];
      return [
        {
          file: existing(inside(directory, name, position, path.dirname(file)), position),
          strip: Number(strip),
          position,
        },
      ];
    });
}

export function readPatches({ home, path: written, position }: PatchEntry): {
  patches: Patch[];
  files: string[];
} {
  const file = inside(home.directory, written, position);
  const series = path.join(file, 'series');
  if (!statusOf(series))
    return { patches: [{ file: existing(file, position), strip: 1, position }], files: [file] };
  const patches = readSeries(series, home);
  return { patches, files: [series, ...patches.map((patch) => patch.file)] };
}
