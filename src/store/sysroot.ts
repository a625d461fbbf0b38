import fs from 'node:fs';
import path from 'node:path';
import { writeFileAtomically } from '../common/paths.js';
import {
  layOut,
  populate,
  removeDifferences,
  subtractPresent,
  type SysrootPart,
} from './sysroot-merge.js';
import { claimDirectory } from './trees.js';
import { rawPath } from './walk.js';

export type { SysrootPart };

type Mode = 'exact' | 'add';

const STATE_VERSION = 1;

interface State {
  readonly version: number;
  readonly parts: readonly SysrootPart[];
  /**
   * The target's state when it held exactly these parts. Absent while the target is being changed.
   */
  readonly fingerprint?: string;
}

/**
 * A lock for each target, held only while a call runs: two tasks of one recipe may start together.
 */
const running = new Map<string, Promise<void>>();

/**
 * Makes `target` hold the merged trees of `parts`, as hard links where possible. It keeps its
 * inode. 'exact' removes everything else. 'add' keeps the parts that are not listed, for the tasks
 * that are using them. A file that is already right is never touched.
 */
export function syncSysroot(
  target: string,
  stateFile: string,
  parts: readonly SysrootPart[],
  mode: Mode,
): Promise<void> {
  const directory = path.resolve(target);
  const run = (): Promise<void> => synchronise(directory, stateFile, parts, mode);
  const turn = (running.get(directory)?.then(run, run) ?? run()).finally(() => {
    if (running.get(directory) === turn) running.delete(directory);
  });
  running.set(directory, turn);
  return turn;
}

async function synchronise(
  target: string,
  stateFile: string,
  parts: readonly SysrootPart[],
  mode: Mode,
): Promise<void> {
  const state = readState(stateFile);
  const listed = new Map(parts.map((part) => [part.name, part]));
  const unlisted = mode === 'add' ? state.parts.filter((part) => !listed.has(part.name)) : [];
  const root = rawPath(target);
  const record = (held: readonly SysrootPart[], fingerprint?: string): void => {
    const kept = held.map(({ name, key, directory }) => ({ name, key, directory }));
    writeFileAtomically(
      stateFile,
      JSON.stringify({ version: STATE_VERSION, parts: kept, fingerprint } satisfies State),
    );
  };

  const intact = state.fingerprint !== undefined && state.fingerprint === fingerprintOf(target);
  if (
    intact &&
    state.parts.every((part) => unlisted.includes(part) || listed.get(part.name)?.key === part.key)
  ) {
    const present = new Set(state.parts.map((part) => part.name));
    const added = [...listed.values()].filter((part) => !present.has(part.name));
    if (!added.length) return;
    const layout = await layOut(added);
    // On a conflict, the full merge below finds out which parts are involved.
    if (await subtractPresent(layout, root)) {
      record(state.parts);
      await populate(layout, root);
      return record([...unlisted, ...listed.values()], fingerprintOf(target));
    }
  }

  // An unlisted part's directory may no longer match its key, so the key is dropped.
  const all = [...unlisted.map((part) => ({ ...part, key: '' })), ...listed.values()];
  const layout = await layOut(all);
  claimDirectory(target);
  if (state.fingerprint !== undefined) record(state.parts);
  await removeDifferences(layout, root);
  await populate(layout, root);
  record(all, fingerprintOf(target));
}

/**
 * Changes when the directory is deleted, emptied or replaced, even by one that reuses its inode.
 */
function fingerprintOf(target: string): string | undefined {
  const status = fs.lstatSync(target, { bigint: true, throwIfNoEntry: false });
  return status?.isDirectory()
    ? [status.ino, status.ctimeNs, ...fs.readdirSync(target).sort()].join('/')
    : undefined;
}

/**
 * The state only saves work, so one that is missing, damaged or of another format counts as empty.
 */
function readState(file: string): State {
  try {
    const state: State = JSON.parse(fs.readFileSync(file, 'utf8'));
    const texts = state.parts.flatMap(({ name, key, directory }) => [name, key, directory]);
    if (state.version === STATE_VERSION && texts.every((text) => typeof text === 'string'))
      return state;
  } catch {
    // Treated as empty.
  }
  return { version: STATE_VERSION, parts: [] };
}
