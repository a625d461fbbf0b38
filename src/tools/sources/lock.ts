import fs from 'node:fs';
import path from 'node:path';
import { realLocation, writeFileAtomically } from '../../common/paths.js';
import { byText, decodeText, encodeLike } from '../../common/text.js';
import { readRegularFile } from '../../common/regular-file.js';
import { lockSources } from './sources.js';
import type { Workspace } from '../../engine/workspace.js';
import { PIN_PREFIX, pinKey } from '../../project/git-layers.js';
import type { KasPin } from '../../project/kas/pins.js';

/** The first format of kas that has `overrides`. */
const EMPTY_KAS_LOCK = 'header:\n    version: 14\n';

export interface Locked {
  /** The revisions that are new or have moved. */
  readonly pinned: ReadonlyMap<string, string>;
  /** The names of the project's lock files. */
  readonly files: readonly string[];
}

/** Edits a lock file of kas's, and keeps its comments and whatever else it says. */
async function writeKasLock(file: string, pins: readonly KasPin[]): Promise<void> {
  const { parseDocument, isScalar, visit } = await import('yaml');
  const bytes = fs.existsSync(file) ? readRegularFile(file) : Buffer.from(EMPTY_KAS_LOCK);
  const text = decodeText(bytes, file);
  const document = parseDocument(text, { compat: 'yaml-1.1', uniqueKeys: false });
  // A commit or a name that looks like a number keeps its digits, and is quoted from now on.
  visit(document, {
    Pair: (_, { key, value }) => {
      for (const node of isScalar(key) && key.value === 'commit' ? [value] : [key])
        if (isScalar(node) && ['number', 'boolean'].includes(typeof node.value))
          node.value = node.source;
    },
  });
  for (const { repository, commit } of pins.toSorted((a, b) => byText(a.repository, b.repository)))
    document.setIn(['overrides', 'repos', repository, 'commit'], commit);
  const indent = /^( +)\S/m.exec(text)?.[1]?.length ?? 4;
  const edited = file.endsWith('.json')
    ? `${JSON.stringify(document, null, indent)}\n`
    : document.toString({ indent });
  writeFileAtomically(realLocation(file), encodeLike(bytes, edited));
}

/** Git layers of bakebox.yaml were pinned when the project was opened. This pins the rest. */
export async function lockProject(
  workspace: Workspace,
  { targets, layersOnly }: { targets: readonly string[]; layersOnly: boolean },
): Promise<Locked> {
  const {
    project: { manifest, kas },
    lock,
  } = workspace;
  const pins = manifest?.pins ?? [];
  const changed = pins.filter((pin) => !pin.current);
  for (const file of new Set(changed.map((pin) => pin.file)))
    await writeKasLock(
      file,
      changed.filter((pin) => pin.file === file),
    );
  const used = manifest?.repositories.map(pinKey) ?? [];
  if (manifest && !kas)
    await lock.dropRevisions((key) => key.startsWith(PIN_PREFIX) && !used.includes(key));
  const sources = layersOnly ? [] : await lockSources(workspace, targets);
  return {
    pinned: new Map([
      ...changed.map(({ repository, commit }) => [repository, commit] as const),
      ...sources,
    ]),
    files: [
      ...new Set([...pins.map(({ file }) => file), lock.path].map((file) => path.basename(file))),
    ],
  };
}
