import type { BuildModel } from '../metadata/build-model/build-model.js';
import { guardOf, isInOwnTmpdir, type Configured } from '../metadata/kept-folders.js';
import type { Task } from '../plan/task.js';
import type { StampRecord } from '../reuse/stamp-record.js';
import { refuseRemoval, type Guard } from '../store/guard.js';
import { isClaimable, SysrootWriter } from '../store/sysroot.js';
import { SysrootSources } from './sysroot-sources.js';

type Digests = { recordOf(task: Task): Pick<StampRecord, 'digest'> | undefined };
type Folders = Configured & { readonly model: BuildModel };

/** Fills each recipe's sysroots with what its dependencies staged, and with nothing else. */
export class Sysroots {
  readonly #stamps: Digests;
  readonly #folders: Folders;
  readonly #sources: SysrootSources;
  readonly #writer = new SysrootWriter();
  readonly #users = new Map<unknown, number>();
  readonly #checked = new Set<string>();
  #guard: Guard | undefined;

  constructor(tasks: readonly Task[], stamps: Digests, folders: Folders) {
    this.#stamps = stamps;
    this.#folders = folders;
    this.#sources = new SysrootSources(tasks);
  }

  /** Keeps the task's sysroots filled while `work` runs. */
  async around<T>(task: Task, work: () => Promise<T>): Promise<T> {
    const others = this.#users.get(task.recipe) ?? 0;
    this.#users.set(task.recipe, others + 1);
    try {
      for (const [name, directory] of Object.entries(task.recipe.details.sysroots)) {
        this.#check(task, name, directory);
        const parts = [...this.#sources.of(task)]
          .filter((other) => other.details.stages === name)
          .map((other) => ({
            name: other.label,
            key: this.#stamps.recordOf(other)?.digest ?? other.cacheKey,
            directory: other.details.outputs[0] ?? '',
          }));
        // Files are not removed while another task of the recipe is using the sysroot.
        await this.#writer.sync(directory, parts, others > 0 ? 'add' : 'exact');
      }
      return await work();
    } finally {
      this.#users.set(task.recipe, (this.#users.get(task.recipe) ?? 1) - 1);
    }
  }

  /** Throws unless all that is in the folder may be deleted. */
  #check(task: Task, name: string, directory: string): void {
    if (this.#checked.has(directory)) return;
    const setting = {
      name: `BAKEBOX_SYSROOTS[${name}]`,
      position: { file: task.node.recipe.file },
    };
    (this.#guard ??= guardOf(this.#folders)).check(directory, { setting });
    if (!isClaimable(directory) && !isInOwnTmpdir(this.#folders, directory))
      refuseRemoval(directory, setting, 'Bakebox did not make it');
    this.#checked.add(directory);
  }
}
