import path from 'node:path';
import type { Diagnostic } from '../common/diagnostic.js';
import { fixedPrefix } from '../common/glob.js';
import { isProtectedDirectory, isWithin } from '../common/paths.js';
import type { Mount } from '../container/executor.js';
import { statusOf } from '../metadata/file-version.js';
import type { Task } from '../run/task.js';
import type { Inputs } from './watch-files.js';
import type { Workspace } from './workspace.js';

/** Gathers what one build read, as far as it gets. */
export class InputLog implements Inputs {
  readonly paths = new Set<string>();
  readonly layers = new Set<string>();
  /** Folders that the build fills, which are passed over where they lie inside an input. */
  readonly outputs = new Set<string>();
  /** Files that Bakebox may write during a build, and the user between builds. */
  readonly pins = new Set<string>();
  readonly #writable = new Set<string>();
  #complete = false;

  noteWorkspace({ project, metadata: { setup }, cacheDirectory, lock }: Workspace): void {
    for (const file of [...project.files, ...setup.files]) this.#add(this.paths, file);
    for (const file of [...project.files, lock.path].filter((each) => /\.lock(\.|$)|\/\.bakebox\/|\/\.git\//.test(each)))
      this.pins.add(file);
    this.paths.add(lock.path);
    this.outputs.add(project.buildDirectory).add(cacheDirectory);
    this.#noteMounts(setup.taskMounts);
    for (const { layers, filePatterns, settings } of setup.configurations) {
      const folders = [...layers.flatMap((layer) => layer.directory ?? []), ...filePatterns.map(fixedPrefix)];
      for (const folder of folders) this.#add(this.layers, path.resolve(project.buildDirectory, folder));
      for (const folder of [settings.TMPDIR, settings.DL_DIR, settings.CACHE]) this.#add(this.outputs, folder);
    }
    for (const folder of this.layers) if (this.outputs.has(folder)) this.layers.delete(folder);
  }

  noteTasks(tasks: readonly Task[]): void {
    for (const task of tasks) for (const input of task.details.files) this.#add(this.paths, fixedPrefix(input.path));
    for (const { files, details } of new Set(tasks.map((task) => task.recipe))) {
      for (const file of files) this.#add(this.paths, file.path);
      for (const { image, mounts } of details.placements) {
        this.#noteMounts(mounts);
        this.#add(this.paths, image);
      }
    }
    this.#complete = true;
  }

  /** A build that stopped early does not know all that it needs, so what may mend it is looked for more widely. */
  widen(earlier: InputLog | undefined, root: string, error: Diagnostic | undefined): void {
    if (this.#complete) return;
    for (const name of ['paths', 'layers', 'outputs', 'pins'] as const)
      for (const each of earlier?.[name] ?? []) this[name].add(each);
    const isBuildDirectory = statusOf(path.join(root, 'conf/bblayers.conf')) !== undefined;
    this.#add(this.layers, isBuildDirectory ? path.join(root, 'conf') : root);
    if (!isBuildDirectory) this.outputs.add(path.join(root, 'build'));
    const file = error?.position?.file;
    this.#add(this.paths, file);
    // A local file that SRC_URI names may be missing.
    if (file && /\.(bb|bbappend|inc)$/.test(file)) this.#add(this.paths, path.dirname(file));
  }

  /** Whether a task could have written the file. */
  isWritable(file: string): boolean {
    return [...this.#writable].some((folder) => isWithin(folder, file));
  }

  #noteMounts(mounts: readonly Mount[]): void {
    for (const mount of mounts) if (mount.kind === 'bind' && mount.writable) this.#writable.add(mount.source);
  }

  #add(set: Set<string>, file: string | undefined): void {
    if (!file || !path.isAbsolute(file) || set.has(file)) return;
    if (!statusOf(file)?.isDirectory() || !isProtectedDirectory(file)) set.add(path.resolve(file));
  }
}
