import fs from 'node:fs';
import path from 'node:path';
import { sha256 } from '../common/hash.js';
import { writeFileAtomically } from '../common/paths.js';
import { Turns } from '../common/turns.js';
import { FolderUpdater, stampOf, type FolderRecord } from './sysroot-folders.js';
import { Merger, type Layout, type SysrootPart } from './sysroot-merge.js';
import { claimDirectory } from './trees.js';
import { rawPath, statusOf, type RawPath } from './walk.js';

export type { SysrootPart };

type Mode = 'exact' | 'add';

const STATE_VERSION = 2;

interface State {
  readonly version: number;
  readonly parts: readonly SysrootPart[];
  /** By path from the sysroot's top. Empty while the sysroot is being changed. */
  readonly folders: Readonly<Record<RawPath, FolderRecord>>;
}

const stateFileOf = (target: string): string =>
  path.join(path.dirname(target), `.${path.basename(target)}.json`);

/** Whether the folder is missing or empty, or has been filled as a sysroot before. */
export function isClaimable(target: string): boolean {
  const status = statusOf(rawPath(target));
  if (!status || fs.existsSync(stateFileOf(target))) return true;
  return status.isDirectory() && fs.readdirSync(target).length === 0;
}

/**
 * Fills sysroots, during one build. The first time that it meets one, it also mends whatever has
 * been edited, added or deleted there.
 */
export class SysrootWriter {
  readonly #merger = new Merger();
  readonly #updater = new FolderUpdater();
  /** Two tasks of one recipe may start together. */
  readonly #turns = new Turns();
  /** For each sysroot that has been filled: a summary of its parts, and its top folder's stamp. */
  readonly #filled = new Map<string, { readonly parts: string; readonly stamp?: string }>();

  /**
   * Makes `target` hold the merged trees of `parts`, as hard links where possible. It keeps its
   * inode. 'exact' removes everything else. 'add' keeps the parts that are not listed, for the
   * tasks that are using them. A file that is already right is never touched.
   *
   * The caller must have checked the target with a Guard.
   */
  sync(target: string, parts: readonly SysrootPart[], mode: Mode): Promise<void> {
    const directory = path.resolve(target);
    return this.#turns.take(directory, () => this.#sync(directory, parts, mode));
  }

  async #sync(target: string, listed: readonly SysrootPart[], mode: Mode): Promise<void> {
    if (this.#holds(target, listed)) return;
    const stateFile = stateFileOf(target);
    const last = readState(stateFile);
    const names = new Set(listed.map(({ name }) => name));
    const unlisted = mode === 'add' ? last.parts.filter(({ name }) => !names.has(name)) : [];
    const parts = [...unlisted, ...listed];
    if (this.#holds(target, parts)) return;

    const layout = await this.#merger.layOut(parts);
    this.#filled.delete(target);
    writeState(stateFile, last.parts, {});
    claimDirectory(target);
    const root = rawPath(target);
    const folders: Record<RawPath, FolderRecord> = {};
    const due: [RawPath, Layout][] = [['', layout]];
    for (const [relative, wanted] of due) {
      folders[relative] = await this.#updater.update(
        root + relative,
        wanted,
        last.folders[relative],
      );
      for (const [name, inner] of wanted.folders) due.push([`${relative}/${name}`, inner]);
    }
    writeState(stateFile, parts, folders);
    this.#filled.set(target, { parts: summaryOf(parts), stamp: folders['']?.stamp });
  }

  #holds(target: string, parts: readonly SysrootPart[]): boolean {
    const filled = this.#filled.get(target);
    const status = filled?.parts === summaryOf(parts) ? statusOf(rawPath(target)) : undefined;
    return status !== undefined && stampOf(status) === filled?.stamp;
  }
}

const summaryOf = (parts: readonly SysrootPart[]): string =>
  sha256(JSON.stringify(parts.map(({ name, key }) => `${name} ${key}`).sort()));

function writeState(file: string, parts: State['parts'], folders: State['folders']): void {
  const state: State = { version: STATE_VERSION, parts, folders };
  writeFileAtomically(file, JSON.stringify(state));
}

/**
 * The state only saves work, so one that is missing, damaged or of another format counts as empty.
 */
function readState(file: string): State {
  try {
    const state: State = JSON.parse(fs.readFileSync(file, 'utf8'));
    const texts = state.parts.flatMap(({ name, key, directory }) => [name, key, directory]);
    const isWhole = state.folders && texts.every((text) => typeof text === 'string');
    if (state.version === STATE_VERSION && isWhole) return state;
  } catch {
    // Treated as empty.
  }
  return { version: STATE_VERSION, parts: [], folders: {} };
}
