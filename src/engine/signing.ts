import path from 'node:path';
import { warningsTo } from '../common/messages.js';
import { FileChecksums } from '../inputs/file-checksums.js';
import type { Catalog } from '../metadata/recipe-info.js';
import type { Plan } from '../plan/plan.js';
import {
  applyTaints,
  checksumOptions,
  forcedTasks,
  prepareTasks,
  type TaskSet,
} from '../plan/prepare-tasks.js';
import type { SignatureHandler } from '../plan/signature-handler.js';
import { chooseSignatureHandler, hashEnvironments } from '../plan/signing.js';
import type { Task } from '../plan/task.js';
import { plan, type PlanOptions } from './planning.js';
import type { Workspace } from './workspace.js';
import { Corrections } from '../plan/corrections.js';
import { stateDirectory } from '../project/project.js';

export interface SignOptions extends PlanOptions {
  /** Run the targets' own tasks even if they are current. */
  readonly force?: boolean;
  /** The same for these tasks of the targets' recipes. */
  readonly invalidate?: readonly string[];
  /** Change nothing, and only say what would be done. */
  readonly dryRun?: boolean;
}

export interface SignedTasks extends TaskSet {
  readonly catalogs: ReadonlyMap<string, Catalog>;
  readonly providers: Plan['providers'];
  readonly signing: SignatureHandler;
  readonly checksums: FileChecksums;
  readonly corrections: Corrections | undefined;
  readonly forced: ReadonlySet<Task>;
}

/** Plans the tasks and works out their signatures. */
export async function signTasks(workspace: Workspace, options: SignOptions): Promise<SignedTasks> {
  const { metadata, recipes, containers, emit } = workspace;
  const { graph, catalogs, providers } = await plan(workspace, options);
  const checksums = new FileChecksums({ ...checksumOptions(metadata), warn: warningsTo(emit) });
  const set = await prepareTasks(graph, containers, recipes, checksums);
  const forced = forcedTasks(set, options.force ?? false, options.invalidate ?? []);
  applyTaints(set.tasks, forced, options.dryRun ?? false);
  const signing = chooseSignatureHandler(set.tasks, metadata, providers);
  await signing.sign();
  const corrections = metadata.model.signatures.stampsCoverFiles
    ? undefined
    : new Corrections(path.join(stateDirectory(workspace.project), 'unsigned-inputs.json'));
  hashEnvironments(set.tasks, corrections);
  return { ...set, catalogs, providers, signing, checksums, corrections, forced };
}
