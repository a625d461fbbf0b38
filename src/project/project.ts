import path from 'node:path';
import { PACKAGE_ROOT } from '../common/paths.js';
import type { Statement } from '../syntax/statements.js';
import type { Aliases } from './aliases.js';
import { chooseProject, has, PROJECT_FILE } from './choice.js';
import type { GitSource } from './git/source.js';
import type { KasChoice } from './kas/choice.js';
import type { KasEnvironment } from './kas/environment.js';
import type { KasPin } from './kas/pins.js';
import type { Declared } from './project-file.js';
import {
  derivedCachesSetting,
  type Environment,
  type ProjectLocation,
} from '../common/settings.js';

export { PROJECT_FILE };

/** What is known before any metadata is read. Paths are safe to put in variables; see Aliases. */
export interface Project {
  /** The folder of bakebox.yaml, the repository of a kas file, or the BitBake build directory. */
  readonly root: string;
  /** TOPDIR. */
  readonly buildDirectory: string;
  /**
   * What bakebox.yaml or the kas files say; for kas files, only once the project is settled.
   * Undefined for a BitBake build directory, whose conf/bblayers.conf names the layers.
   */
  readonly manifest: Manifest | undefined;
  /** Set for a kas project, whose conf/bblayers.conf and conf/local.conf are generated. */
  readonly kas?: KasChoice;
  /**
   * Every file that was read or looked for, including the git files that record each checkout's
   * commit.
   */
  readonly files: readonly string[];
  /**
   * The environment variables that it depends on. While these and `files` stay the same, so does
   * the project.
   */
  readonly variables: readonly string[];
  /** The repositories that nothing pins. They stay where they are until `lock --update`. */
  readonly floating: readonly string[];
}

export interface Manifest {
  readonly file: string;
  readonly layers: readonly string[];
  /** The built-in layer, if it is in use. It comes last in `layers`. */
  readonly builtInLayer: string | undefined;
  readonly repositories: readonly GitSource[];
  readonly targets: readonly string[];
  /** For targets that name none. */
  readonly task?: string;
  readonly image: string | undefined;
  readonly vars: readonly Statement[];
  /** Of a kas project: what it adds to the environment, and what its lock files should say. */
  readonly environment?: KasEnvironment;
  readonly pins?: readonly KasPin[];
}

/** Bakebox's own files in a build directory: records, the lock against a second build. */
export function stateDirectory(project: Pick<Project, 'buildDirectory'>): string {
  return path.join(project.buildDirectory, '.bakebox');
}

/** Where a derived cache is kept. Undefined if those caches are turned off. */
export function derivedCacheFile(
  { project, env }: { readonly project: Project; readonly env: Environment },
  name: string,
): string | undefined {
  return derivedCachesSetting(env) ? path.join(stateDirectory(project), name) : undefined;
}

/**
 * Finds the project without fetching anything. Call `settleProject` before reading its metadata.
 */
export async function findProject(location: ProjectLocation, aliases: Aliases): Promise<Project> {
  const { directory, kas } = chooseProject(location);
  const file = path.join(directory, PROJECT_FILE);
  if (!kas && has(directory, PROJECT_FILE))
    return projectOf(
      file,
      await (await import('./project-file.js')).readProjectFile(file, location.env),
      aliases,
    );
  const buildDirectory = aliases.safe(directory);
  const root = kas ? aliases.safe(kas.root) : buildDirectory;
  return { root, buildDirectory, manifest: undefined, kas, files: [], variables: [], floating: [] };
}

/** The folder of bakebox.yaml, or else the build directory. It reads no YAML. */
export function projectDirectory(location: ProjectLocation): string {
  return chooseProject(location).directory;
}

/** The build directory's real path, not its alias. It reads no YAML. */
export function buildDirectoryOf(location: ProjectLocation): string {
  const { directory, kas } = chooseProject(location);
  return !kas && has(directory, PROJECT_FILE) ? path.join(directory, 'build') : directory;
}

/** Adds the built-in layer, unless one of these brings conf/bitbake.conf. */
export function completeLayers(
  directories: readonly string[],
  aliases: Aliases,
): Pick<Manifest, 'layers' | 'builtInLayer'> {
  const layers = [...new Set(directories)].map((layer) => aliases.safe(layer));
  if (layers.some((layer) => has(layer, 'conf/bitbake.conf')))
    return { layers, builtInLayer: undefined };
  const builtInLayer = aliases.safe(path.join(PACKAGE_ROOT, 'meta'));
  return { layers: [...layers, builtInLayer], builtInLayer };
}

export function projectOf(file: string, declared: Declared, aliases: Aliases): Project {
  const root = aliases.safe(path.dirname(file));
  return {
    root,
    buildDirectory: path.join(root, 'build'),
    manifest: {
      ...declared,
      file,
      ...completeLayers(
        declared.layers.map(({ directory }) => directory),
        aliases,
      ),
    },
    files: [file],
    variables: [],
    floating: [],
  };
}
