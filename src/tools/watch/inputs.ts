import path from 'node:path';
import type { Diagnostic } from '../../common/diagnostic.js';
import { fixedPrefix } from '../../common/glob.js';
import { isProtectedDirectory, isWithin } from '../../common/paths.js';
import type { Mount } from '../../container/executor.js';
import { statusOf } from '../../inputs/file-version.js';
import type { Task } from '../../plan/task.js';
import type { Inputs } from './files.js';
import type { Workspace } from '../../engine/workspace.js';

/** Lock files, and the checkouts of git layers. */
const KEPT_BY_BAKEBOX = /\/bakebox\.lock$|\.lock\.ya?ml$|\/\.(bakebox|git)\//;

export interface Places {
  readonly root: string;
  readonly buildDirectory: string;
}

/** Gathers what one build read, as far as it gets. */
export class InputLog implements Inputs {
  readonly paths = new Set<string>();
  readonly layers = new Set<string>();
  /** Folders that the build writes to. They are skipped if they lie inside an input folder. */
  readonly outputs = new Set<string>();
  readonly #generated = new Set<string>();
  readonly #writable = new Set<string>();
  #complete = false;

  noteWorkspace({ project, metadata: { setup }, cacheDirectory, lock }: Workspace): void {
    for (const file of [...project.files, ...setup.files]) this.#add(this.paths, file);
    for (const name of project.kas ? ['local.conf', 'bblayers.conf'] : [])
      this.#generated.add(path.join(project.buildDirectory, 'conf', name));
    this.paths.add(lock.path);
    this.outputs.add(project.buildDirectory).add(cacheDirectory);
    this.#noteMounts(setup.taskMounts);
    for (const { layers, filePatterns, settings } of setup.configurations) {
      const folders = [
        ...layers.flatMap((layer) => layer.directory ?? []),
        ...filePatterns.map(fixedPrefix),
      ];
      for (const folder of folders)
        this.#add(this.layers, path.resolve(project.buildDirectory, folder));
      for (const folder of [settings.TMPDIR, settings.DL_DIR, settings.CACHE])
        this.#add(this.outputs, folder);
    }
    for (const folder of this.layers) if (this.outputs.has(folder)) this.layers.delete(folder);
  }

  noteTasks(tasks: readonly Task[]): void {
    for (const task of tasks)
      for (const input of task.details.files) this.#add(this.paths, fixedPrefix(input.path));
    for (const { files, details } of new Set(tasks.map((task) => task.recipe))) {
      for (const file of files) this.#add(this.paths, file.path);
      for (const { image, mounts } of details.placements) {
        this.#noteMounts(mounts);
        this.#add(this.paths, image);
      }
    }
    this.#complete = true;
  }

  /**
   * A build that stopped early has not read all its inputs, so more files are watched for a fix.
   */
  widen(
    earlier: InputLog | undefined,
    { root, buildDirectory }: Places,
    error: Diagnostic | undefined,
  ): void {
    if (this.#complete) return;
    for (const name of ['paths', 'layers', 'outputs'] as const)
      for (const each of earlier?.[name] ?? []) this[name].add(each);
    this.#add(this.layers, root === buildDirectory ? path.join(root, 'conf') : root);
    this.outputs.add(buildDirectory);
    // The error names the file at fault, or the places where one was looked for.
    const lines = [error?.position?.file, error?.message, ...(error?.details ?? [])]
      .join('\n')
      .split('\n');
    const named = lines.flatMap((line) => [line.trim(), ...(line.match(/\/[^\s:,]+/g) ?? [])]);
    for (const file of named) if (!statusOf(file)?.isDirectory()) this.#add(this.paths, file);
  }

  /**
   * Whether Bakebox may write the file during a build. Between builds, a change to it is the
   * user's.
   */
  isOwn(file: string): boolean {
    return this.#generated.has(file) || KEPT_BY_BAKEBOX.test(file);
  }

  /** Whether a task could have written the file. */
  isWritable(file: string): boolean {
    return [...this.#writable].some((folder) => isWithin(folder, file));
  }

  #noteMounts(mounts: readonly Mount[]): void {
    for (const mount of mounts)
      if (mount.kind === 'bind' && mount.writable) this.#writable.add(mount.source);
  }

  #add(set: Set<string>, file: string | undefined): void {
    if (!file || !path.isAbsolute(file) || file.includes('\0') || set.has(file)) return;
    if (!statusOf(file)?.isDirectory() || !isProtectedDirectory(file)) set.add(path.resolve(file));
  }
}
