import fs from 'node:fs';
import path from 'node:path';
import type { Warn } from '../common/messages.js';
import { isWithin, writeFileAtomically } from '../common/paths.js';
import type { Task } from '../plan/task.js';
import { deployFolders, type Deployment } from '../reuse/deployments.js';
import type { Restorables } from '../reuse/restorables.js';
import type { Stamps } from '../reuse/stamps.js';
import { refuseRemoval, type Guard, type Setting } from '../store/guard.js';
import { listingOf, pathsBelow, stateOf, type Listing } from '../store/listing.js';
import type { OutputStore } from '../store/outputs.js';
import { SetAside } from '../store/set-aside.js';
import type { Tmpdir } from '../store/tmpdir.js';
import { Trash } from '../store/trash.js';
import { emptyDirectory } from '../store/trees.js';
import { native, rawPath, shown, statusOf, type RawPath } from '../store/walk.js';

export interface OutputFoldersOptions {
  readonly guard: () => Guard;
  /** The TMPDIR, if the folder is in Bakebox's part of one. */
  readonly tmpdirOf: (directory: string) => Tmpdir | undefined;
  /** Whether do_clean empties the recipe's deploy folders, as the built-in layer's does. */
  readonly cleanEmptiesThem: boolean;
  readonly stamps: Pick<Stamps, 'recordOf' | 'deployments'>;
  readonly restorables: Pick<Restorables, 'recordOf'>;
  readonly outputs: () => Promise<OutputStore>;
  readonly warn: Warn;
}

/** A deploy folder, and the name of the task that deploys there. */
interface Folder {
  readonly directory: string;
  readonly owner: string;
}

const foldersOf = ({ recipe }: Task, owners: readonly string[]): Folder[] =>
  owners.flatMap((owner) =>
    deployFolders(recipe.details, owner).map((directory) => ({ directory, owner })),
  );

function settingOf({ recipe }: Task, { directory, owner }: Folder): Setting {
  const details = recipe.details.tasks[owner];
  return details?.outputSettings[details.outputs.indexOf(directory)] ?? { name: '[outputs]' };
}

/** Throws if one of the task's [outputs] is, or holds, a folder that is never deleted. */
export function checkOutputs(guard: Guard, task: Task): void {
  const { workDirectory } = task.recipe.details;
  const deployed = deployFolders(task.recipe.details, task.name);
  for (const directory of task.details.outputs) {
    const setting = settingOf(task, { directory, owner: task.name });
    const scope = deployed.includes(directory) ? { onlyOwnFiles: true } : { within: workDirectory };
    guard.check(directory, { setting, ...scope });
  }
}

/** A folder outside TMPDIR outlives the build directory, so its files are listed beside it too. */
const listBeside = (directory: string): string =>
  path.join(path.dirname(directory), `.${path.basename(directory)}.bakebox.json`);

function namesBeside(directory: string): RawPath[] | undefined {
  try {
    const { version, files } = JSON.parse(fs.readFileSync(listBeside(directory), 'utf8'));
    return version === 1 && Array.isArray(files) ? files : undefined;
  } catch {
    return undefined;
  }
}

/** Sees to it that emptying a task's [outputs] deletes nothing that Bakebox did not put there. */
export class OutputFolders {
  readonly #options: OutputFoldersOptions;
  readonly #trash = new Trash();

  constructor(options: OutputFoldersOptions) {
    this.#options = options;
  }

  /**
   * Before a build: removes the unedited files of tasks that have stopped deploying, and of those
   * whose recipe `isGone`.
   */
  tidy(tasks: readonly Task[], isGone: (deployment: Deployment) => boolean): void {
    const { stamps } = this.#options;
    const { deployments } = stamps;
    const recipes = new Map(tasks.map(({ recipe: { details } }) => [details.stamp, details]));
    for (const deployment of deployments.all()) {
      const { directory, stamp, task, files } = deployment;
      const recipe = recipes.get(stamp);
      if (!recipe && !isGone(deployment)) continue;
      const current = recipe ? deployFolders(recipe, task) : [];
      if (current.includes(directory)) continue;
      // If the task only deploys elsewhere now, the user may want both.
      if (current.length === 0 && files) this.#withdraw(directory, files);
      deployments.forget(directory);
    }
    // A folder without a list is known by its times, which the user's first change spoils.
    for (const task of tasks) {
      for (const directory of deployFolders(task.recipe.details, task.name)) {
        if (deployments.get(directory)) continue;
        const found = deployments.find(task, directory, stamps.recordOf(task));
        if (found) this.#save(found);
      }
    }
  }

  /** Empties the task's outputs. It must be called within `around`. */
  async empty({ name, details, recipe }: Task): Promise<void> {
    const { workDirectory } = recipe.details;
    for (const directory of details.outputs) {
      const hasBin =
        workDirectory &&
        isWithin(workDirectory, directory) &&
        this.#options.tmpdirOf(path.dirname(workDirectory));
      if (hasBin) await this.#trash.empty(directory, `${workDirectory}.old-${name}`);
      else await emptyDirectory(directory);
    }
  }

  /** Waits until old outputs have been deleted. */
  close(): Promise<void> {
    return this.#trash.close();
  }

  /** `work` runs or restores the task. It is not called if one of its folders is refused. */
  async around(task: Task, work: () => Promise<void>): Promise<void> {
    if (task.noexec) return work();
    const { guard, cleanEmptiesThem } = this.#options;
    const { tasks } = task.recipe.details;
    const isCleaning = cleanEmptiesThem && task.name === 'do_clean';
    const folders = foldersOf(task, isCleaning ? Object.keys(tasks) : [task.name]);
    if (task.details.outputs.length > 0) checkOutputs(guard(), task);
    const others = new Map<Folder, RawPath[]>();
    for (const folder of folders) others.set(folder, await this.#othersFiles(task, folder));
    await this.#without(task, others, () => this.#notingChanges(task, folders, work));
  }

  #withdraw(directory: string, files: Listing): void {
    removeUnchanged(directory, files);
    try {
      for (let at = path.dirname(directory); this.#options.tmpdirOf(at); at = path.dirname(at))
        fs.rmdirSync(at);
    } catch {
      // The first folder above it that is not empty stays.
    }
  }

  /** The entries that Bakebox did not put there. Throws if the whole folder is someone else's. */
  async #othersFiles(task: Task, folder: Folder): Promise<RawPath[]> {
    const { directory } = folder;
    const setting = settingOf(task, folder);
    const root = rawPath(directory);
    this.#options.guard().check(directory, { setting, onlyOwnFiles: true });
    const remedy = `Move it away, or change ${setting.name}.`;
    if (statusOf(root)?.isDirectory() === false)
      refuseRemoval(directory, setting, 'a link or a file has its name', remedy);
    const [first] = pathsBelow(root, () => false);
    const own = first === undefined ? 'all' : await this.#ownFiles(task, directory);
    if (own === 'all') return [];
    const isOwn = (file: RawPath): boolean => own?.has(file) ?? false;
    if (!own && !this.#options.tmpdirOf(directory))
      refuseRemoval(directory, setting, `Bakebox did not put ${shown(root + first)} there`, remedy);
    return pathsBelow(root, isOwn).filter((file) => !isOwn(file));
  }

  /** Undefined if nothing shows that Bakebox has deployed there. */
  async #ownFiles(task: Task, directory: string): Promise<Set<RawPath> | 'all' | undefined> {
    const { stamps, restorables, outputs, tmpdirOf } = this.#options;
    const listed = stamps.deployments.get(directory)?.files;
    if (listed === null) return 'all';
    const beside = namesBeside(directory);
    if (listed || beside) return new Set([...Object.keys(listed ?? {}), ...(beside ?? [])]);
    // Without a list, the cache may know what the task deploys.
    const digest = stamps.recordOf(task)?.digest ?? restorables.recordOf(task)?.digest;
    const position = task.details.outputs.indexOf(directory);
    const stored = digest ? await (await outputs()).pathsIn(digest, position) : [];
    if (stored.some((file) => statusOf(rawPath(directory) + file))) return new Set(stored);
    return tmpdirOf(directory)?.adopted ? 'all' : undefined;
  }

  /** Other people's files are moved out meanwhile, so that they are not cached either. */
  async #without(
    task: Task,
    others: ReadonlyMap<Folder, readonly RawPath[]>,
    work: () => Promise<void>,
  ): Promise<void> {
    const { stamps, warn } = this.#options;
    const { stamp } = task.recipe.details;
    const recipe = task.recipe.source.file;
    const shelters: SetAside[] = [];
    const begun: Deployment[] = [];
    try {
      for (const [{ directory, owner }, files] of others) {
        const shelter = new SetAside(directory);
        shelters.push(shelter);
        for (const file of files) shelter.take(file);
        const deployment: Deployment = {
          version: 1,
          directory,
          stamp,
          recipe,
          task: owner,
          files: null,
        };
        stamps.deployments.set(deployment);
        begun.push(deployment);
      }
      await work();
    } finally {
      const digest = stamps.recordOf(task)?.digest;
      const ended = begun.map((each) => ({
        ...each,
        digest,
        files: listingOf(rawPath(each.directory)),
      }));
      try {
        for (const deployment of ended) this.#save(deployment);
      } finally {
        for (const shelter of shelters.flatMap((each) => each.putBack() ?? [])) {
          warn({
            code: 'files-set-aside',
            message: `${task.label} needed the place of files that it did not make, which are now in ${shelter}`,
            remedy: 'Take what you need from that folder, and delete it.',
          });
        }
      }
    }
  }

  /** A later task of the recipe may add to what was deployed, as one that signs an image does. */
  async #notingChanges(
    task: Task,
    own: readonly Folder[],
    work: () => Promise<void>,
  ): Promise<void> {
    const { deployments } = this.#options.stamps;
    const earlier = task.earlierInRecipe().map(({ name }) => name);
    const watched = foldersOf(task, earlier)
      .filter(({ directory }) => !own.some((folder) => folder.directory === directory))
      .map(({ directory }) => ({ directory, before: listingOf(rawPath(directory)) }));
    try {
      await work();
    } finally {
      for (const { directory, before } of watched) {
        const deployment = deployments.get(directory);
        if (!deployment?.files) continue;
        const after = listingOf(rawPath(directory));
        const untouched = ([file]: [string, string]): boolean => before[file] === after[file];
        const files = Object.fromEntries([
          ...Object.entries(deployment.files).filter(untouched),
          ...Object.entries(after).filter((entry) => !untouched(entry)),
        ]);
        this.#save({ ...deployment, files });
      }
    }
  }

  #save(deployment: Deployment): void {
    const { directory, files } = deployment;
    this.#options.stamps.deployments.set(deployment);
    if (this.#options.tmpdirOf(directory)) return;
    const names = Object.keys(files ?? {}).sort();
    writeFileAtomically(listBeside(directory), JSON.stringify({ version: 1, files: names }));
  }
}

function removeUnchanged(directory: string, files: Listing): void {
  const root = rawPath(directory);
  const isUnchanged = (file: RawPath): boolean => stateOf(root + file) === files[file];
  for (const file of [...pathsBelow(root, isUnchanged).filter(isUnchanged).reverse(), '']) {
    try {
      if (statusOf(root + file)?.isDirectory()) fs.rmdirSync(native(root + file));
      else if (file) fs.unlinkSync(native(root + file));
    } catch {
      // A folder that holds someone else's files stays.
    }
  }
  if (!statusOf(root)) fs.rmSync(listBeside(directory), { force: true });
}
