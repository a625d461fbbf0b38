import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { withDir } from 'tmp-promise';
import { diagnosticOf } from '../../common/diagnostic.js';
import { cacheDirectory } from '../../common/paths.js';
import { LockFile } from '../../container/lock-file.js';
import { SandboxExecutor } from '../../container/sandbox/executor.js';
import { executorChoice } from '../../container/select.js';
import { Aliases } from '../../project/aliases.js';
import { findProject } from '../../project/project.js';
import { imageOverride } from '../../project/image-name.js';
import { lockFileOf, type WorkspaceOptions } from '../../engine/workspace.js';
import { examineDocker, type Examination } from './docker.js';
import { findingOf, fine, type Finding } from './finding.js';
import { checkRelease } from './release.js';
import { checkCase, checkSpace, type Place } from './storage.js';
import { judgeOwner, tryMount } from './trial.js';
import { projectSetting, type ProjectLocation } from '../../common/settings.js';

export type { Finding };

export interface DoctorReport {
  readonly version: 1;
  /** False if any finding is an error. */
  readonly ok: boolean;
  readonly findings: readonly Finding[];
}

interface ProjectCheck {
  readonly findings: readonly Finding[];
  readonly buildDirectory?: string;
  readonly lock?: LockFile;
  readonly images: readonly string[];
}

async function checkProject(location: ProjectLocation): Promise<ProjectCheck> {
  const { cwd, env } = location;
  try {
    const aliases = new Aliases();
    const project = await findProject(location, aliases);
    const root = aliases.reveal(project.root);
    const lock = await LockFile.open(aliases.reveal(lockFileOf(project)), { frozen: true });
    const own = imageOverride(env, root) ?? project.manifest?.image;
    const pinned = lock.imageNames().filter((name) => !name.startsWith('/') || fs.existsSync(name));
    const images = [...new Set(own ? [own, ...pinned] : pinned.length > 0 ? pinned : ['default'])];
    const usesBuiltInLayer = project.manifest?.builtInLayer !== undefined;
    return {
      findings: [fine('project', root), ...(usesBuiltInLayer ? [] : [checkRelease(project, env)])],
      buildDirectory: aliases.reveal(project.buildDirectory),
      lock,
      images,
    };
  } catch (error) {
    const outside = diagnosticOf(error).code === 'no-project' && !projectSetting(location);
    const finding = outside
      ? fine('project', 'none here, so only the machine is checked')
      : findingOf('project', 'error', error);
    return { findings: [finding], images: [imageOverride(env, cwd) ?? 'default'] };
  }
}

/** The owner of a file that a sandboxed task made, or why there can be no such task. */
async function trySandbox(
  examination: Examination,
): Promise<{ owner: number } | { error: unknown }> {
  let executor: SandboxExecutor | undefined;
  try {
    executor = new SandboxExecutor(examination);
    return { owner: await tryMount(executor, await executor.resolveImage('default'), os.tmpdir()) };
  } catch (error) {
    return { error };
  } finally {
    await executor?.close();
  }
}

/** A fault in an executor that builds would not use is only a warning. */
async function examineExecutors(examination: Examination, choice: string): Promise<Finding[]> {
  const sandbox = await trySandbox(examination);
  const found = await examineDocker(
    examination,
    choice === 'auto' && 'owner' in sandbox ? 'warning' : 'error',
  );
  const softened = (one: Finding): Finding =>
    one.status === 'error' ? { ...one, status: 'warning' } : one;
  const docker = choice === 'sandbox' ? found.map(softened) : found;
  const needed = choice === 'sandbox' || (choice === 'auto' && docker[0]?.status !== 'ok');
  if ('error' in sandbox)
    return [...docker, findingOf('user-namespaces', needed ? 'error' : 'warning', sandbox.error)];
  const available = fine(
    'user-namespaces',
    `allowed, so the sandbox works${needed ? ', and builds will use it' : ''}`,
  );
  if (!needed) return [...docker, available];
  return [
    ...docker.filter(({ check }) => check !== 'ownership'),
    available,
    judgeOwner(sandbox.owner),
  ];
}

/**
 * Looks at everything that builds depend on. It builds and pins nothing, and needs neither a
 * project nor an engine.
 */
export async function doctor(
  options: Pick<WorkspaceOptions, 'cwd' | 'env' | 'project' | 'executor' | 'signal'>,
): Promise<DoctorReport> {
  const { env, signal } = options;
  const choice = executorChoice(options.executor, env);
  const { findings: ofProject, buildDirectory, lock, images } = await checkProject(options);
  const places: Place[] = [
    ...(buildDirectory
      ? [{ name: 'the build directory', directory: buildDirectory, move: 'move the project' }]
      : []),
    {
      name: 'the cache',
      directory: cacheDirectory(env),
      move: 'point BAKEBOX_CACHE_DIR elsewhere',
    },
  ];
  const findings = await withDir(
    async ({ path: scratch }) => {
      const spareLock = await LockFile.open(path.join(scratch, 'bakebox.lock'));
      const directory = buildDirectory ?? scratch;
      const examination = {
        env,
        cacheDir: scratch,
        emit: () => undefined,
        lock: lock ?? spareLock,
        spareLock,
        images,
        directory,
      };
      return [...ofProject, ...(await examineExecutors({ ...examination, signal }, choice))];
    },
    { prefix: 'bakebox', unsafeCleanup: true },
  );
  for (const check of [checkCase, checkSpace])
    for (const place of places) findings.push(...(await check(place)));
  signal?.throwIfAborted();
  return { version: 1, ok: findings.every(({ status }) => status !== 'error'), findings };
}
