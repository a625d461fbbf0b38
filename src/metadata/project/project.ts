import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { PACKAGE_ROOT, type Environment } from '../../common/paths.js';
import type { Statement } from '../../syntax/statements.js';
import type { Aliases } from './aliases.js';

export const PROJECT_FILE = 'bakebox.yaml';

/** What is known before any metadata is read. Paths are safe to put in variables; see Aliases. */
export interface Project {
  /** The folder of bakebox.yaml, or the BitBake build directory. */
  readonly root: string;
  /** TOPDIR. */
  readonly buildDirectory: string;
  /** What bakebox.yaml says. Undefined for a BitBake build directory, whose conf/bblayers.conf names the layers. */
  readonly manifest: Manifest | undefined;
  /** Every file that it was read from or that was looked for, with those that say where each checkout stands. */
  readonly files: readonly string[];
  /** The environment variables that it depends on. While these and `files` stay the same, so does the project. */
  readonly variables: readonly string[];
  /** The repositories that nothing pins. They stay where they are until `lock --update`. */
  readonly floating: readonly string[];
}

export interface Manifest {
  readonly file: string;
  readonly layers: readonly string[];
  /** The built-in layer, if it is in use. It comes last in `layers`. */
  readonly builtInLayer: string | undefined;
  readonly targets: readonly string[];
  /** For targets that name none. */
  readonly task?: string;
  readonly image: string | undefined;
  readonly vars: readonly Statement[];
}

/** Bakebox's own files in a build directory: records, the lock against a second build. */
export function stateDirectory(project: Project): string {
  return path.join(project.buildDirectory, '.bakebox');
}

function* ancestors(directory: string): Generator<string> {
  for (let current = directory; ; current = path.dirname(current)) {
    yield current;
    if (current === path.dirname(current)) return;
  }
}

const has = (directory: string, name: string): boolean => fs.existsSync(path.join(directory, name));

export async function findProject(cwd: string, env: Environment, aliases: Aliases): Promise<Project> {
  const directory = projectDirectory(cwd, env);
  if (has(directory, PROJECT_FILE)) return loadProject(directory, aliases);
  const root = aliases.safe(directory);
  return { root, buildDirectory: root, manifest: undefined, files: [], variables: [], floating: [] };
}

/** Finds the project at or above `cwd`, or the build directory that BBPATH names. */
export function projectDirectory(cwd: string, env: Environment): string {
  const searchPath = (env['BBPATH'] ?? '').split(':').filter(Boolean).map((entry) => path.resolve(cwd, entry));
  const named = searchPath.find((directory) => has(directory, 'conf/bblayers.conf'));
  const nearest = [...ancestors(cwd)].find((directory) => has(directory, PROJECT_FILE) || has(directory, 'conf/bblayers.conf'));
  if (nearest && has(nearest, PROJECT_FILE)) return nearest;
  // As in BitBake, BBPATH outranks the current directory.
  const chosen = named ?? nearest ?? (searchPath.some((directory) => has(directory, 'conf/bitbake.conf')) ? cwd : undefined);
  if (chosen) return chosen;
  return fail('no-project', `found no ${PROJECT_FILE} and no conf/bblayers.conf in ${cwd} or above it`, {
    remedy: 'Change to a project or a BitBake build directory, or start a project with `bakebox init`.',
  });
}

async function loadProject(directory: string, aliases: Aliases): Promise<Project> {
  const file = path.join(directory, PROJECT_FILE);
  const { readProjectFile } = await import('./project-file.js');
  const declared = await readProjectFile(file);
  const layers = declared.layers.map((layer) => aliases.safe(layer));
  const builtInLayer = layers.some((layer) => has(layer, 'conf/bitbake.conf'))
    ? undefined
    : aliases.safe(path.join(PACKAGE_ROOT, 'meta'));
  const root = aliases.safe(directory);
  return {
    root,
    buildDirectory: path.join(root, 'build'),
    manifest: { ...declared, file, layers: builtInLayer ? [...layers, builtInLayer] : layers, builtInLayer },
    files: [file],
    variables: [],
    floating: [],
  };
}

/** An image as the user wrote it, with a Dockerfile's path made absolute. */
export function imageName(written: string, base: string): string {
  const isPath = /^\.{0,2}\/|^\.{1,2}$/.test(written) || /(^|[/.])Dockerfile(\.[\w.-]+)?$/.test(written)
    || (written.includes('/') && has(path.resolve(base, written), 'Dockerfile'));
  return isPath ? path.resolve(base, written) : written;
}
