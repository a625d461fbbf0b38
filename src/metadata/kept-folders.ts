import path from 'node:path';
import { stateDirectory, type Project } from '../project/project.js';
import { Guard, type KeptFolder } from '../store/guard.js';
import { describeTmpdir, ownsPath, type BuildFacts } from '../store/tmpdir.js';
import type { BuildModel } from './build-model/build-model.js';
import type { ConfigurationRequest, Layer, Settings } from './configuration.js';

interface Folders {
  readonly configurations: readonly {
    readonly settings: Settings;
    readonly layers: readonly Pick<Layer, 'directory'>[];
  }[];
}

/** What the main thread and the workers both know of the configuration. */
export interface Configured {
  readonly request: ConfigurationRequest;
  readonly setup: Folders;
}

const isPath = (text: string | undefined): text is string => Boolean(text?.startsWith('/'));

const folders = (
  name: string,
  paths: readonly (string | undefined)[],
  withContents: boolean,
): KeptFolder[] =>
  [...new Set(paths.filter(isPath))].map((file) => ({
    name: `${name}, ${path.resolve(file)}`,
    path: path.resolve(file),
    withContents,
  }));

const valuesOf = (
  { configurations }: Folders,
  name: 'DL_DIR' | 'SSTATE_DIR' | 'TMPDIR',
): string[] => configurations.map(({ settings }) => settings[name]).filter(isPath);

/** The TMPDIR of each configuration. */
export const tmpdirsOf = (setup: Folders): string[] => [...new Set(valuesOf(setup, 'TMPDIR'))];

/** The folders that the user writes, and those that make up the build directory. */
export function sourceFolders({ request: { project }, setup }: Configured): KeptFolder[] {
  const layers = setup.configurations.flatMap((configuration) =>
    configuration.layers.map(({ directory }) => directory),
  );
  return [
    ...folders('the configuration', [path.join(project.buildDirectory, 'conf')], true),
    ...folders('a layer', [...(project.manifest?.layers ?? []), ...layers], true),
    ...folders('the project', [project.root], false),
    ...folders('the build directory', [project.buildDirectory], false),
    ...folders("Bakebox's records", [stateDirectory(project)], false),
  ];
}

/** The downloads and caches, which outlive the work of any build. */
export function storageFolders({ request, setup }: Configured): KeptFolder[] {
  return [
    ...folders('DL_DIR', valuesOf(setup, 'DL_DIR'), true),
    ...folders('SSTATE_DIR', valuesOf(setup, 'SSTATE_DIR'), false),
    ...folders('the cache', [request.cacheDirectory], false),
  ];
}

export function guardOf(
  configured: Configured,
  kept = [...sourceFolders(configured), ...storageFolders(configured)],
): Guard {
  return new Guard(kept, [
    configured.request.project.buildDirectory,
    ...tmpdirsOf(configured.setup),
  ]);
}

export function buildFacts(project: Project, model: BuildModel): BuildFacts {
  return { stateDirectory: stateDirectory(project), isOpenToTasks: !model.containers.perRecipe };
}

/** Whether the path, as written, is in Bakebox's part of a TMPDIR. */
export function isInOwnTmpdir(
  { request, setup, model }: Configured & { readonly model: BuildModel },
  file: string,
): boolean {
  const facts = buildFacts(request.project, model);
  return tmpdirsOf(setup).some((tmpdir) => ownsPath(tmpdir, describeTmpdir(tmpdir, facts), file));
}
