import fs from 'node:fs';
import path from 'node:path';
import { refuseProtectedDirectory } from '../../common/paths.js';
import { countSetting } from '../../metadata/configuration.js';
import { describeFailure } from '../../run/failure.js';
import { SessionLauncher } from '../../run/session-launcher.js';
import { lookUpRevisions } from '../../plan/revisions.js';
import type { Task } from '../../plan/task.js';
import { signTasks, type SignedTasks } from '../../engine/signing.js';
import type { Workspace } from '../../engine/workspace.js';

async function resolveSources(
  workspace: Workspace,
  targets: readonly string[],
): Promise<{ signed: SignedTasks; fetches: Task[] }> {
  const signed = await signTasks(workspace, { targets, dryRun: true });
  const { fetches, unpinnable } = await lookUpRevisions(signed.tasks, workspace.metadata);
  for (const diagnostic of unpinnable)
    workspace.emit({ type: 'message', level: 'warning', diagnostic });
  return { signed, fetches };
}

async function pinResolved({ revisions, lock }: Workspace): Promise<Map<string, string>> {
  const changed = new Map(
    [...revisions.resolved].filter(([key, revision]) => lock.revision(key) !== revision),
  );
  await lock.pinRevisions(changed);
  return changed;
}

/**
 * Pins the targets' images and floating revisions. Gives the revisions that are new or have moved.
 */
export async function lockSources(
  workspace: Workspace,
  targets: readonly string[],
): Promise<Map<string, string>> {
  const named =
    targets.length > 0 ||
    workspace.project.manifest?.targets.length ||
    workspace.metadata.main.settings.BBTARGETS;
  await resolveSources(workspace, named ? targets : ['world']);
  return pinResolved(workspace);
}

export interface MirrorResult {
  readonly directory: string;
  readonly recipes: number;
  /** Floating revisions are pinned as well, since they could not be looked up offline. */
  readonly pinned: ReadonlyMap<string, string>;
}

/**
 * Puts the targets' sources where PREMIRRORS can find them. A recipe that fails is reported, and
 * the rest go on.
 */
export async function fillMirror(
  workspace: Workspace,
  targets: readonly string[],
  destination: string,
): Promise<MirrorResult> {
  const { metadata, emit, options } = workspace;
  const directory = path.resolve(options.cwd, destination);
  refuseProtectedDirectory(directory, 'mount', 'the mirror');
  const { signed, fetches } = await resolveSources(workspace, targets);
  fs.mkdirSync(directory, { recursive: true });
  const signal = options.signal ?? new AbortController().signal;
  const launcher = new SessionLauncher({
    containers: workspace.containers,
    taskSessions: workspace.taskSessions,
    metadata,
    emit,
    signal,
    signing: signed.signing,
    variables: {},
    verbose: options.verbose ?? false,
  });
  const waiting = [...fetches];
  emit({ type: 'queued', total: fetches.length, toRun: fetches.length, toRestore: 0, waiting: [] });
  await Promise.all(
    Array.from({ length: countSetting(metadata.main, 'BB_NUMBER_THREADS') }, async () => {
      for (let task; !signal.aborted && (task = waiting.shift());) {
        emit({
          type: 'task-started',
          task: task.label,
          restoring: false,
          reason: 'to fill the mirror',
        });
        const { failure, log } = await launcher.execute(task, task.name, {
          mirror: workspace.aliases.safe(directory),
        });
        if (failure)
          emit({
            type: 'message',
            level: 'error',
            diagnostic: describeFailure(task.label, failure, log, metadata.main.settings),
          });
      }
    }),
  );
  signal.throwIfAborted();
  return { directory, recipes: fetches.length, pinned: await pinResolved(workspace) };
}
