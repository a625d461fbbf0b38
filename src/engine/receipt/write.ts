import path from 'node:path';
import { writeFileAtomically } from '../../common/paths.js';
import { derivedCachesSetting } from '../../common/settings.js';
import { words } from '../../common/text.js';
import type { Configuration } from '../../metadata/configuration.js';
import { engineFingerprint } from '../../inputs/engine-fingerprint.js';
import {
  mayHaveChangedSince,
  statusOf,
  versionOf,
  type FileVersion,
} from '../../inputs/file-version.js';
import { libraryFiles } from '../../inputs/library-files.js';
import { stateDirectory } from '../../project/project.js';
import type { TaskResult } from '../../run/events.js';
import { checksumOptions, taintFile } from '../../plan/prepare-tasks.js';
import type { Task } from '../../plan/task.js';
import { deployFolders } from '../../reuse/deployments.js';
import { listingOf } from '../../store/listing.js';
import { rawPath } from '../../store/walk.js';
import type { BuildOptions } from '../build-options.js';
import { publishes } from '../cache-publishing.js';
import type { Workspace } from '../workspace.js';
import { collectionDigest, receiptFile, requestDigest, type Receipt } from './format.js';
import type { PreparedBuild } from '../execution.js';
import { filesHash } from '../../plan/signature.js';

/** The executor repeats this note whenever it is opened, so a receipt need not record it. */
const EXECUTOR_STARTUP_NOTE = 'toolchain-not-pinned';
const MOST_HASHED_FILES = 5000;
/** Any option not named here may change what a build does. */
const HARMLESS_OPTIONS = [
  'targets',
  'keepGoing',
  'failOnMiss',
  'cwd',
  'env',
  'project',
  'emit',
  'signal',
  'executor',
  'exclusive',
  'commandLine',
  'logLevel',
  'loggers',
  'record',
];

const isUnset = (value: unknown): boolean => !value || (Array.isArray(value) && value.length === 0);

/** Whether this is a plain build, whose answer depends on nothing that a receipt cannot record. */
export function canWriteReceipt(
  workspace: Workspace,
  { setscene, ...request }: BuildOptions,
): boolean {
  const { options, metadata, recipes, messageCodes } = workspace;
  const { madeFrom, configurations } = metadata.setup;
  return (
    derivedCachesSetting(options.env) &&
    metadata.model.outputs.areDeclared &&
    madeFrom !== undefined &&
    (setscene ?? 'use') === 'use' &&
    !('BB_PRESERVE_ENV' in options.env) &&
    Object.entries({ ...options, ...request }).every(
      ([name, value]) => HARMLESS_OPTIONS.includes(name) || isUnset(value),
    ) &&
    !publishes(workspace) &&
    [...messageCodes].every((code) => code === EXECUTOR_STARTUP_NOTE) &&
    recipes.consulted.flat().every(({ volatile }) => !volatile) &&
    configurations.every(
      ({ observedEvents, settings }) =>
        observedEvents.length === 0 &&
        !settings.BB_CONSOLELOG &&
        !settings.BB_LOGCONFIG &&
        !settings.PRSERV_HOST,
    )
  );
}

/** Whether the task needed no work, so that the next build would report the same result. */
export const wasLeftAlone = ({ status, savedMs, due }: TaskResult): boolean =>
  (status === 'current' || status === 'skipped') && savedMs === undefined && due === undefined;

/**
 * The versions of all files that the build read. Project and library files are read without
 * recording a version, so this is undefined if one of them changed after the workspace was opened.
 */
function filesOf(
  { project, metadata, recipes, lock, openedAt }: Workspace,
  tasks: readonly Task[],
): FileVersion[] | undefined {
  const unversioned = [...project.files, ...libraryFiles(metadata.setup)];
  if (unversioned.some((file) => mayHaveChangedSince(file, openedAt))) return undefined;
  const versions = [
    ...(metadata.setup.madeFrom ?? []),
    ...new Set(recipes.consulted.flat().flatMap(({ files = [] }) => files)),
    ...[...unversioned, lock.path, ...tasks.map(taintFile)].map((file) => versionOf(file)),
  ];
  return [
    ...new Map(versions.map((version) => [`${version.hash} ${version.path}`, version])).values(),
  ];
}

/** Keeps only the settings needed to find recipes, because others may hold secrets. */
function forFindingFiles(configuration: Configuration): Configuration {
  const { BBMASK } = configuration.settings;
  return {
    ...configuration,
    settings: { BBMASK },
    origins: {},
    planSettings: {},
  };
}

function markersOf({ signature }: Task): [string, number][] {
  return [signature.marker, signature.setsceneMarker].flatMap((file) => {
    const status = file && statusOf(file);
    return file && status ? [[file, status.mtimeMs] as [string, number]] : [];
  });
}

/** `results` are what the same build would give now. */
export async function writeReceipt(
  workspace: Workspace,
  targets: readonly string[],
  { signed: { tasks, checksums }, stamps }: PreparedBuild,
  results: readonly TaskResult[],
): Promise<void> {
  const {
    options: { executor, env, project: namedProject },
    project,
    metadata,
    recipes,
    aliases,
  } = workspace;
  const hasWork =
    tasks.some(({ nostamp }) => nostamp) || results.some(({ wouldBe, due }) => wouldBe ?? due);
  const files = hasWork ? undefined : filesOf(workspace, tasks);
  if (!files) return;
  const { image } = metadata.setup.python;
  const passedThrough = Object.entries(env).flatMap(([name, value]) =>
    name.startsWith('BB_ENV_') ? words(value) : [],
  );
  const variables = [...project.variables, ...passedThrough];
  const inputs = new Map(
    tasks
      .filter(({ details }) => details.files.length > 0)
      .map(({ details, files: signed }) => [
        JSON.stringify(details.files),
        {
          files: details.files,
          status: checksums.signedStatusOf(details.files),
          hash: signed.length > MOST_HASHED_FILES ? undefined : filesHash(signed),
        },
      ]),
  );
  const images = [
    await workspace.containers.image(image),
    ...tasks.flatMap((task) => task.image ?? []),
  ];
  const current = tasks.filter((_, at) => results[at]?.status === 'current');
  const receipt: Receipt = {
    version: engineFingerprint(),
    request: requestDigest(
      { targets, executor, project: namedProject, env },
      variables,
      project.kas ?? aliases.reveal(project.buildDirectory),
    ),
    variables,
    buildDirectory: project.buildDirectory,
    cacheDirectory: workspace.cacheDirectory,
    lockFile: workspace.lock.path,
    files,
    libraries: metadata.setup.libraries,
    libraryFileCount: libraryFiles(metadata.setup).length,
    collections: [...recipes.collections].map(([whole, found]) => ({
      configuration: forFindingFiles(whole),
      digest: collectionDigest(found),
    })),
    inputs: [...inputs.values()],
    checksumOptions: checksumOptions(metadata),
    markers: current.flatMap(markersOf),
    present: [
      path.join(stateDirectory(project), 'stamps.sqlite'),
      ...current.flatMap(({ details }) => details.outputs),
      ...current.flatMap((task) => (task.restoredBy ? [] : (stamps.recordOf(task)?.work ?? []))),
    ],
    outputs: current.flatMap((task) => stamps.recordOf(task)?.outputs ?? []),
    deployed: current
      .flatMap(({ recipe, name }) => deployFolders(recipe.details, name))
      .map((directory) => [rawPath(directory), listingOf(rawPath(directory))]),
    images: Object.fromEntries(images.map(({ name, identity }) => [name, identity])),
    tasks: aliases.revealAll(results),
  };
  writeFileAtomically(receiptFile(project.buildDirectory), JSON.stringify(receipt));
}
