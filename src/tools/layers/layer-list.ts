import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { BakeboxError, diagnosticOf, fail } from '../../common/diagnostic.js';
import { namePattern } from '../../common/glob.js';
import { isWithin, writeFileAtomically } from '../../common/paths.js';
import { decodeText, encodeLike } from '../../common/text.js';
import { variablesOf } from '../../engine/inspect.js';
import { loadCatalogs } from '../../engine/planning.js';
import type { Workspace } from '../../engine/workspace.js';
import { chooseProject, PROJECT_FILE } from '../../project/choice.js';
import { bblayersConf } from './bblayers-conf.js';
import type { ProjectLocation } from '../../common/settings.js';
import { readRegularFile } from '../../common/regular-file.js';
import type { LayerList } from './list-format.js';

/** An edit reads the project both before and after, so it opens workspaces itself. */
export interface LayerContext extends ProjectLocation {
  /** 1 leaves the recipes unparsed when a change is checked, and 2 the configuration too. */
  readonly force: number;
  open<T>(work: (workspace: Workspace) => Promise<T>): Promise<T>;
  say(text: string): void;
}

interface ListFile {
  readonly root: string;
  readonly file: string;
  readonly isProject: boolean;
  readonly list: LayerList;
  readonly bytes: Buffer;
  readonly text: string;
}

const canonical = (file: string): string =>
  fs.existsSync(file) ? fs.realpathSync(file) : path.resolve(file);

async function listFile(location: ProjectLocation): Promise<ListFile> {
  const { directory: root, kas } = chooseProject(location);
  if (kas) {
    fail(
      'layer-list',
      "a kas project's conf/bblayers.conf is generated, so an edit would not last",
      {
        position: { file: kas.files[0] },
        remedy: 'Change `repos` in this file.',
      },
    );
  }
  const isProject = fs.existsSync(path.join(root, PROJECT_FILE));
  const file = path.join(root, isProject ? PROJECT_FILE : 'conf/bblayers.conf');
  if (!fs.existsSync(file))
    fail('file-missing', `${file} does not exist`, {
      remedy: 'Create it, with BBPATH and BBLAYERS.',
    });
  const bytes = readRegularFile(file);
  const list = isProject ? (await import('./project-layers.js')).projectLayers : bblayersConf;
  return { root, file, isProject, list, bytes, text: decodeText(bytes, file) };
}

/**
 * The folder that each entry stands for. A configuration that does not parse may be what the edit
 * is meant to mend.
 */
async function locator(
  { root, isProject, list, text }: ListFile,
  context: LayerContext,
): Promise<(entry: string) => string> {
  if (isProject) return (entry) => path.resolve(root, entry);
  const reference = /\$\{([\w-]+)\}/g;
  const names = [...list.entries(text).join(' ').matchAll(reference)]
    .map(([, name = '']) => name)
    .filter((name) => name !== 'TOPDIR');
  const queries = names.map((name) => ({ name, expand: true }));
  const found =
    names.length > 0 && context.force < 2
      ? await context.open((workspace) => variablesOf(workspace, {}, queries)).catch(() => [])
      : [];
  const values = new Map([
    ['TOPDIR', root],
    ...names.map((name, at) => [name, found[at]?.value] as const),
  ]);
  return (entry) =>
    path.resolve(
      root,
      entry
        .replace(/^~(?=\/|$)/, os.homedir())
        .replace(reference, (whole, name: string) => values.get(name) ?? whole),
    );
}

/**
 * Writes the new text, and puts the old back unless the project still parses and passes `check`.
 */
async function commit(
  { file, bytes }: ListFile,
  text: string,
  context: LayerContext,
  check: (enabled: readonly string[]) => void,
): Promise<void> {
  const real = fs.realpathSync(file);
  const { mode } = fs.statSync(real);
  const write = (content: Buffer): void => {
    writeFileAtomically(real, content);
    fs.chmodSync(real, mode);
  };
  write(encodeLike(bytes, text));
  if (context.force > 1) return;
  try {
    await context.open(async (workspace) => {
      const [layers] = await workspace.metadata.variables('', [{ name: 'BBLAYERS', expand: true }]);
      check(
        (layers?.value?.match(/\S+/g) ?? []).map((layer) =>
          canonical(path.resolve(workspace.project.buildDirectory, layer)),
        ),
      );
      if (context.force === 0) await loadCatalogs(workspace);
      if (workspace.errors() > 0) fail('metadata', 'the metadata reported errors');
    });
  } catch (error) {
    write(bytes);
    const diagnostic = diagnosticOf(error);
    const outcome = `${file} is left as it was; -F checks no recipes, and -FF nothing at all`;
    throw new BakeboxError({ ...diagnostic, details: [...(diagnostic.details ?? []), outcome] });
  }
}

export async function addLayers(written: readonly string[], context: LayerContext): Promise<void> {
  const found = await listFile(context);
  const { root, file, isProject, list } = found;
  const directories = [...new Set(written.map((each) => path.resolve(context.cwd, each)))];
  for (const directory of directories) {
    if (!fs.statSync(directory, { throwIfNoEntry: false })?.isDirectory())
      fail('layer-missing', `${directory} is not a folder`, {
        remedy: 'Check the path, or make the layer with `bakebox layers create-layer`.',
      });
    if (!isProject && !fs.existsSync(path.join(directory, 'conf/layer.conf')))
      fail('layer-missing', `${directory} is not a layer: it has no conf/layer.conf`, {
        remedy: 'Name the folder that holds that file.',
      });
  }
  const locate = await locator(found, context);
  const listed = list.entries(found.text).map((entry) => canonical(locate(entry)));
  const added = directories.filter((directory) => !listed.includes(canonical(directory)));
  for (const directory of directories)
    if (!added.includes(directory)) context.say(`${directory} is already in ${file}`);
  if (added.length === 0) return;
  const spelling = (directory: string): string => {
    const relative = path.relative(root, directory);
    if (isProject) return isWithin(root, directory) ? `./${relative}` : relative;
    return directory;
  };
  await commit(
    found,
    added.reduce((text, directory) => list.add(text, spelling(directory)), found.text),
    context,
    (enabled) => {
      const ignored = added.find((directory) => !enabled.includes(canonical(directory)));
      if (ignored)
        fail('layer-list', `adding ${ignored} has no effect, because BBLAYERS is set elsewhere`, {
          remedy: 'Add it there.',
        });
    },
  );
  for (const directory of added) context.say(`Added ${directory}`);
}

/**
 * A pattern with no slash is a folder's name, and any other a path. Both may have shell wildcards.
 */
export async function removeLayers(
  patterns: readonly string[],
  context: LayerContext,
): Promise<void> {
  const found = await listFile(context);
  const locate = await locator(found, context);
  const entries = found.list.entries(found.text);
  const removed = patterns.flatMap((written) => {
    const pattern = written.replace(/(?<=.)\/+$/, '');
    const asPath = path.resolve(context.cwd, pattern);
    const matcher = namePattern(
      pattern.startsWith('.') || pattern.startsWith('/') ? asPath : `*/${pattern}`,
    );
    const matches = entries.filter(
      (entry) =>
        entry === pattern ||
        matcher.test(locate(entry)) ||
        canonical(locate(entry)) === canonical(asPath),
    );
    if (matches.length > 0) return matches;
    return fail('layer-missing', `no layer matches ${written}`, {
      position: { file: found.file },
      details: entries,
      remedy: 'Name one of these.',
    });
  });
  await commit(
    found,
    found.list.remove(found.text, (entry) => removed.includes(entry)),
    context,
    (enabled) => {
      const kept = removed.map(locate).find((directory) => enabled.includes(canonical(directory)));
      if (kept)
        fail('layer-list', `removing ${kept} has no effect, because it is also listed elsewhere`, {
          remedy: 'Remove it there.',
        });
    },
  );
  for (const entry of new Set(removed)) context.say(`Removed ${locate(entry)}`);
}
