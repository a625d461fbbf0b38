import fs from 'node:fs';
import path from 'node:path';
import type { Diagnostic } from '../../common/diagnostic.js';
import { isWithin } from '../../common/paths.js';
import { byText } from '../../common/text.js';
import { directoryOf, valueOf } from '../../engine/task-directories.js';
import type { Workspace } from '../../engine/workspace.js';
import { redactCredentials } from '../../common/redact.js';
import type { RecipeInfo } from '../../metadata/recipe-info.js';
import { recipeLabel } from '../../plan/graph.js';
import type { Task } from '../../plan/task.js';
import { hashFile, hashTree, type HashedFile } from './files.js';
import { translateLicence, type Licence } from './licences.js';
import { namer } from './names.js';
import { sourcesOf, withoutCredentials, type DeclaredSource, type Source } from './sources.js';

/** An image, or the host's own tools. */
export interface Toolchain {
  readonly name: string;
  readonly pinned: boolean;
  readonly platform: string;
  /** In hexadecimal: the image's digest, or a fingerprint of the host's tools. */
  readonly sha256: string;
}

export interface SystemFile {
  readonly path: string;
  readonly sha256: string;
  readonly package: Readonly<
    Record<'name' | 'version' | 'architecture' | 'distribution', string>
  > | null;
}

/** What the image class writes beside an image. */
export interface ImageContents {
  readonly tag: string;
  readonly digest: string;
  readonly recipes: readonly string[];
  readonly system: readonly SystemFile[];
}

/** One recipe of a build. */
export interface Component {
  readonly recipe: RecipeInfo;
  readonly label: string;
  readonly summary: string;
  readonly homepage: string;
  readonly licence: Licence;
  readonly epoch: string;
  readonly sources: readonly Source[];
  /** The recipe, its classes, its local files and its patches. */
  readonly inputs: readonly HashedFile[];
  /** What it installed and deployed. Undefined if that is not known. */
  readonly files: readonly HashedFile[] | undefined;
  readonly toolchains: readonly Toolchain[];
  readonly contents: ImageContents | undefined;
}

interface Described {
  readonly variables: Readonly<
    Record<'LICENSE' | 'SUMMARY' | 'HOMEPAGE' | 'SOURCE_DATE_EPOCH', string>
  >;
  readonly sources: readonly DeclaredSource[];
}

const byName = (a: { name: string }, b: { name: string }): number => byText(a.name, b.name);
const executed = (tasks: readonly Task[]): Task[] => tasks.filter(({ noexec }) => !noexec);

function toolchainsOf(tasks: readonly Task[], { lock, aliases }: Workspace): Toolchain[] {
  const images = new Map(tasks.flatMap(({ image }) => (image ? [[image.identity, image]] : [])));
  return [...images.values()]
    .map(({ name, identity }) => {
      const [kind, platform = '', ...digest] = identity.split(':');
      const pinned = kind !== 'sandbox';
      const shown = pinned ? lock.imageKey(aliases.reveal(name)) : 'host-toolchain';
      return { name: shown, pinned, platform, sha256: digest.at(-1) ?? '' };
    })
    .sort(byName);
}

/** The files that the recipe's signatures cover. */
export function inputsOf(files: readonly string[], workspace: Workspace): HashedFile[] {
  const nameOf = namer(workspace);
  const present = [...new Set(files.map((file) => path.resolve(file)))].filter((file) =>
    fs.statSync(file, { throwIfNoEntry: false })?.isFile(),
  );
  return present.map((file) => hashFile(file, nameOf(file))).sort(byName);
}

/** Declared outputs, less the copies that are staged for other recipes. `${D}` has no prefix. */
async function declaredFiles(tasks: readonly Task[], workspace: Workspace): Promise<HashedFile[]> {
  const configuration = tasks[0]?.node.recipe.multiconfig ?? '';
  const deployed = await valueOf(workspace, configuration, 'DEPLOY_DIR');
  const files: HashedFile[] = [];
  for (const task of executed(tasks).filter(({ details }) => !details.stages)) {
    for (const [index, directory] of task.details.outputs.entries()) {
      const place =
        deployed && isWithin(deployed, directory)
          ? path.join('deploy', path.relative(deployed, directory))
          : `${task.name}/${path.basename(directory)}`;
      files.push(
        ...(await hashTree(
          directory,
          task.name === 'do_install' && index === 0 ? '' : `${place}/`,
        )),
      );
    }
  }
  return files.sort(byName);
}

/**
 * Layers written for BitBake restore packages and not `${D}`, so it can be trusted only where
 * do_install was asked for.
 */
async function filesOf(
  tasks: readonly Task[],
  workspace: Workspace,
  installed: boolean,
): Promise<HashedFile[] | undefined> {
  if (workspace.metadata.model.outputs.areDeclared) return declaredFiles(tasks, workspace);
  const install = installed ? executed(tasks).find(({ name }) => name === 'do_install') : undefined;
  const directory = install && (await directoryOf(workspace, install, 'D'));
  return directory && fs.existsSync(directory) ? hashTree(directory) : undefined;
}

function contentsOf(tasks: readonly Task[], { pn }: RecipeInfo): ImageContents | undefined {
  const [directory] =
    tasks.find(({ name, noexec }) => name === 'do_image' && !noexec)?.details.outputs ?? [];
  const file = directory && path.join(directory, `${pn}.contents.json`);
  return file && fs.existsSync(file)
    ? (JSON.parse(fs.readFileSync(file, 'utf8')) as ImageContents)
    : undefined;
}

function gapsIn({ label, recipe, licence, sources }: Component, written: string): Diagnostic[] {
  const position = { file: recipe.file };
  const unchecked = sources.filter(
    ({ revision, checksums }) => !revision && Object.keys(checksums).length === 0,
  );
  return [
    ...(licence.malformed
      ? [
          {
            code: 'bad-license',
            position,
            message: `LICENSE is "${written}", which is no expression, so it is recorded as one name`,
            remedy: 'Join names with & and |, as in "MIT & (GPL-2.0-only | BSD-3-Clause)".',
          },
        ]
      : []),
    ...unchecked.map(({ location }) => ({
      code: 'no-checksum',
      position,
      message: `${label} gives no checksum for ${location}, so none is recorded`,
      remedy: 'Add SRC_URI[sha256sum] to the recipe.',
    })),
  ];
}

/**
 * `tasks` are those of one recipe. Everything comes from its metadata and its outputs, which a
 * restored build has too.
 */
export async function describeComponent(
  tasks: readonly [Task, ...Task[]],
  workspace: Workspace,
  isTarget: boolean,
): Promise<Component> {
  const [
    {
      recipe: { source, files: read },
      node: { recipe },
    },
  ] = tasks;
  const described = await workspace.metadata.callPython<Described>('sbom.describe', [], source);
  const { LICENSE, SUMMARY, HOMEPAGE, SOURCE_DATE_EPOCH } = described.variables;
  const local = [
    ...read.map((file) => file.path),
    ...tasks.flatMap((task) => task.files.map((file) => file.path)),
  ];
  const component = {
    recipe,
    label: recipeLabel(recipe),
    summary: redactCredentials(SUMMARY),
    homepage: /^\w+:\/\/\S+$/.test(HOMEPAGE) ? withoutCredentials(HOMEPAGE) : '',
    licence: translateLicence(LICENSE),
    epoch: SOURCE_DATE_EPOCH,
    sources: described.sources.flatMap(sourcesOf),
    inputs: inputsOf(local, workspace),
    files: await filesOf(tasks, workspace, isTarget),
    toolchains: toolchainsOf(tasks, workspace),
    contents: contentsOf(tasks, recipe),
  };
  for (const diagnostic of gapsIn(component, LICENSE))
    workspace.emit({ type: 'message', level: 'warning', diagnostic });
  return component;
}
