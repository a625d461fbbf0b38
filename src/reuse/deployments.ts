import fs from 'node:fs';
import path from 'node:path';
import { sha256 } from '../common/hash.js';
import { isWithin, writeFileAtomically } from '../common/paths.js';
import { statusOf } from '../inputs/file-version.js';
import type { RecipeDetails } from '../metadata/recipe-details.js';
import type { Task } from '../plan/task.js';
import { listingOf, pathsBelow, stillHolds, type Listing } from '../store/listing.js';
import { rawPath, statusOf as linkStatusOf } from '../store/walk.js';

/** How long after a task's end its marker may be written. */
const MARKER_DELAY_MS = 250;

/** What a task last put in one deploy folder. */
export interface Deployment {
  readonly version: 1;
  readonly directory: string;
  /** The recipe's STAMP, and the task's name. */
  readonly stamp: string;
  readonly task: string;
  /** The recipe's file. */
  readonly recipe?: string;
  /** The digest of the task's outputs. Undefined if it failed. */
  readonly digest?: string;
  /** Null while the task runs, when all that is in the folder is the task's. */
  readonly files: Listing | null;
}

/** The part of a stamp's record that says how the task last ended. */
export interface LastRun {
  readonly digest: string | undefined;
  readonly marker?: string;
  readonly durationMs: number;
}

/** The task's outputs that are outside its work directory, where people look for them. */
export function deployFolders({ workDirectory, tasks }: RecipeDetails, task: string): string[] {
  return (tasks[task]?.outputs ?? []).filter(
    (directory) => !workDirectory || !isWithin(workDirectory, directory),
  );
}

/** Keeps a list of the files in each deploy folder. */
export class Deployments {
  readonly #home: string;
  readonly #known = new Map<string, Deployment | undefined>();

  constructor(home: string) {
    this.#home = home;
  }

  get(directory: string): Deployment | undefined {
    if (!this.#known.has(directory)) this.#known.set(directory, read(this.#fileOf(directory)));
    return this.#known.get(directory);
  }

  all(): Deployment[] {
    const names = statusOf(this.#home)?.isDirectory() ? fs.readdirSync(this.#home) : [];
    return names.flatMap((name) => read(path.join(this.#home, name)) ?? []);
  }

  set(deployment: Deployment): void {
    this.#known.set(deployment.directory, deployment);
    writeFileAtomically(this.#fileOf(deployment.directory), JSON.stringify(deployment));
  }

  forget(directory: string): void {
    this.#known.set(directory, undefined);
    fs.rmSync(this.#fileOf(directory), { force: true });
  }

  /** The folder's list. One that has none gets one, if it is still as the task left it. */
  find(task: Task, directory: string, last: LastRun | undefined): Deployment | undefined {
    const listed = this.get(directory);
    if (listed || !last || !wasWrittenBy(last, directory)) return listed;
    const { stamp } = task.recipe.details;
    const files = listingOf(rawPath(directory));
    const recipe = task.recipe.source.file;
    return { version: 1, directory, stamp, recipe, task: task.name, digest: last.digest, files };
  }

  /** The task's deploy folders that no longer hold what it last deployed. */
  changedSince(task: Task, last: LastRun | undefined): string[] {
    // Sysroots link to staged files, which changes their status.
    if (task.noexec || task.details.stages) return [];
    return deployFolders(task.recipe.details, task.name).filter((directory) => {
      const found = this.find(task, directory, last);
      const isOwn = found?.stamp === task.recipe.details.stamp && found.task === task.name;
      if (!found?.files || (isOwn && found.digest !== last?.digest)) return true;
      return !stillHolds(rawPath(directory), found.files);
    });
  }

  #fileOf(directory: string): string {
    return path.join(this.#home, `${sha256(directory).slice(0, 32)}.json`);
  }
}

function read(file: string): Deployment | undefined {
  try {
    const stored = JSON.parse(fs.readFileSync(file, 'utf8')) as Deployment;
    return stored.version === 1 && typeof stored.files === 'object' ? stored : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the folder, and all in it, last changed during that run. */
function wasWrittenBy({ marker, durationMs }: LastRun, directory: string): boolean {
  const end = marker ? statusOf(marker)?.mtimeMs : undefined;
  if (end === undefined) return false;
  const root = rawPath(directory);
  const isFromRun = (file: string): boolean => {
    const changed = linkStatusOf(root + file)?.ctimeMs ?? 0;
    return changed <= end && changed >= end - durationMs - MARKER_DELAY_MS;
  };
  return isFromRun('') && pathsBelow(root).every(isFromRun);
}
