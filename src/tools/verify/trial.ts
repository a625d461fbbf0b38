import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { isWithin } from '../../common/paths.js';
import { recipeLabel } from '../../plan/graph.js';
import type { BuildEvent } from '../../run/events.js';
import type { Task } from '../../plan/task.js';
import type { RawPath } from '../../store/walk.js';
import { build } from '../../engine/build.js';
import type { BuildOptions } from '../../engine/build-options.js';
import { signTasks, type SignedTasks } from '../../engine/signing.js';
import { containerPathOf, directoryOf, valueOf } from '../../engine/task-directories.js';
import type { Workspace } from '../../engine/workspace.js';
import { listTree, type Listing } from './listing.js';

/** A directory whose content has to come out the same. */
export interface Result {
  /** Absent for what recipes fill together. */
  readonly task: Task | undefined;
  /** As tasks see it, with the build directory as `${TOPDIR}`. */
  readonly directory: string;
  readonly files: Listing;
}

/** What one of the two builds left. */
export interface Trial {
  readonly tasks: readonly Task[];
  readonly results: ReadonlyMap<string, Result>;
  /** By task label: the checksums of the files in WORKDIR that the task made or changed. */
  readonly written: ReadonlyMap<string, ReadonlyMap<RawPath, string>>;
}

function refuseSharedDirectories({ tasks }: SignedTasks, { project }: Workspace): void {
  for (const task of tasks) {
    const places = [task.recipe.details.stamp, ...task.details.outputs].filter(Boolean);
    const shared = places.find((place) => !isWithin(project.buildDirectory, path.resolve(place)));
    if (!shared) continue;
    fail(
      'verify-shared-directory',
      `${task.label} writes to ${shared}, which both builds and your own would share`,
      {
        position: { file: task.node.recipe.file },
        remedy: 'Derive that path from ${TMPDIR} or ${DEPLOY_DIR}.',
      },
    );
  }
}

/** Runs one build from nothing, and notes what each task wrote. */
export class TrialRunner {
  readonly #written = new Map<string, Map<RawPath, string>>();
  readonly #latest = new Map<string, Listing>();
  readonly #watched = new Map<string, { work: string; logs: string | undefined }>();

  /** Call this with every event of the workspace. */
  observe(event: BuildEvent): void {
    const watched = event.type === 'task-finished' && this.#watched.get(event.task);
    if (!watched) return;
    const earlier = this.#latest.get(watched.work);
    const now = listTree(watched.work, { earlier, excluded: watched.logs, lenient: true });
    const changed = [...now].filter(
      ([name, { type, content }]) => type === 'file' && earlier?.get(name)?.content !== content,
    );
    this.#written.set(event.task, new Map(changed.map(([name, { content }]) => [name, content])));
    this.#latest.set(watched.work, now);
  }

  /** Undefined if the build failed. */
  async run(workspace: Workspace, options: BuildOptions): Promise<Trial | undefined> {
    const planned = await signTasks(
      { ...workspace, emit: () => undefined },
      { ...options, dryRun: true },
    );
    refuseSharedDirectories(planned, workspace);
    if (workspace.metadata.model.outputs.areDeclared) await this.#watch(planned.tasks, workspace);
    const { ok, set } = await build(workspace, { ...options, setscene: 'never' });
    return ok
      ? { tasks: set.tasks, written: this.#written, results: await resultsOf(set, workspace) }
      : undefined;
  }

  async #watch(tasks: readonly Task[], workspace: Workspace): Promise<void> {
    for (const task of tasks) {
      const work = await directoryOf(workspace, task, 'WORKDIR', '');
      if (work)
        this.#watched.set(task.label, { work, logs: await directoryOf(workspace, task, 'T', '') });
    }
  }
}

/**
 * Declared outputs. Layers written for BitBake declare none, so there it is DEPLOY_DIR and what the
 * targets installed.
 */
async function resultsOf(
  { tasks, targets }: SignedTasks,
  workspace: Workspace,
): Promise<Map<string, Result>> {
  const results = new Map<string, Result>();
  const add = (key: string, task: Task | undefined, onHost: string | undefined): void => {
    if (!onHost) return;
    const seen = task ? containerPathOf(workspace, task, onHost) : onHost;
    const directory = seen.replace(workspace.project.buildDirectory, '${TOPDIR}');
    results.set(key, { task, directory, files: listTree(onHost) });
  };
  for (const task of tasks.filter(({ noexec }) => !noexec))
    task.details.outputs.forEach((directory, index) =>
      add(`${task.label} ${index}`, task, directory),
    );
  if (workspace.metadata.model.outputs.areDeclared) return results;
  const named = new Set(targets.map(({ node }) => recipeLabel(node.recipe)));
  const installs = tasks.filter(
    (task) => task.name === 'do_install' && named.has(recipeLabel(task.node.recipe)),
  );
  for (const task of installs)
    if (task.details.outputs.length === 0)
      add(task.label, task, await directoryOf(workspace, task, 'D'));
  for (const { multiconfig } of workspace.metadata.setup.configurations) {
    const deployed = await valueOf(workspace, multiconfig, 'DEPLOY_DIR');
    if (deployed)
      add(path.relative(workspace.project.buildDirectory, deployed), undefined, deployed);
  }
  return results;
}
