import fs from 'node:fs';
import path from 'node:path';
import type { ExecutorEvent } from '../../container/executor.js';
import { LockFile } from '../../container/lock-file.js';
import { openExecutor } from '../../container/select.js';
import { collect } from '../../metadata/collection.js';
import { engineFingerprint } from '../../inputs/engine-fingerprint.js';
import { FileChecksums } from '../../inputs/file-checksums.js';
import { confirm, statusOf } from '../../inputs/file-version.js';
import { libraryFiles } from '../../inputs/library-files.js';
import { chooseProject } from '../../project/choice.js';
import type { TaskResult } from '../../run/events.js';
import { statusDigest, stillHolds } from '../../store/listing.js';
import {
  collectionDigest,
  receiptFile,
  requestDigest,
  type PlainBuild,
  type Receipt,
} from './format.js';
import { derivedCachesSetting, executorSetting } from '../../common/settings.js';
import { filesHash } from '../../plan/signature.js';

export interface UpToDate {
  readonly tasks: readonly TaskResult[];
  /** The messages that the executor emitted while it was opened. */
  readonly events: readonly ExecutorEvent[];
}

function inputsHold(
  { files, status, hash }: Receipt['inputs'][number],
  checksums: FileChecksums,
): boolean {
  if (files.some((file) => fs.existsSync(file.path) !== file.existed)) return false;
  if (status.isSettled && checksums.statusOf(files).digest === status.digest) return true;
  return hash !== undefined && filesHash(checksums.of(files)) === hash;
}

function filesUnchanged(receipt: Receipt): boolean {
  const { buildDirectory, files, collections, inputs, markers, present } = receipt;
  const checksums = new FileChecksums(receipt.checksumOptions);
  const holds =
    files.every(confirm) &&
    libraryFiles(receipt).length === receipt.libraryFileCount &&
    markers.every(([file, time]) => statusOf(file)?.mtimeMs === time) &&
    present.every((file) => fs.existsSync(file)) &&
    receipt.deployed.every(([directory, listing]) => stillHolds(directory, listing)) &&
    receipt.outputs.every((each) => statusDigest(each.folders, each.isLinked) === each.digest) &&
    collections.every(
      ({ configuration, digest }) =>
        collectionDigest(collect(configuration, buildDirectory)) === digest,
    ) &&
    inputs.every((input) => inputsHold(input, checksums));
  checksums.save();
  return holds;
}

/**
 * Opening the executor also removes orphaned containers. The lock is frozen, and an image that is
 * absent is not made here.
 */
async function imagesUnchanged(
  receipt: Receipt,
  request: PlainBuild,
  events: ExecutorEvent[],
): Promise<boolean> {
  const choice = executorSetting(request);
  if (choice !== 'auto' && choice !== 'docker' && choice !== 'sandbox') return false;
  const lock = await LockFile.open(receipt.lockFile, { frozen: true });
  const emit = (event: ExecutorEvent): void =>
    void (event.type === 'message' ? events.push(event) : executor.close());
  const executor = await openExecutor({
    choice,
    env: request.env,
    cacheDir: receipt.cacheDirectory,
    lock,
    emit,
  });
  try {
    for (const [name, identity] of Object.entries(receipt.images))
      if ((await executor.resolveImage(name)).identity !== identity) return false;
    return true;
  } finally {
    await executor.close();
  }
}

/**
 * The result of a build that has nothing to do, found without reading any metadata. Undefined on
 * any doubt.
 */
export async function upToDate(request: PlainBuild, cwd: string): Promise<UpToDate | undefined> {
  if (!derivedCachesSetting(request.env)) return undefined;
  try {
    const { env, project } = request;
    const { directory, kas } = chooseProject({ cwd, env, project });
    const buildDirectory = kas ? directory : path.join(directory, 'build');
    const receipt = JSON.parse(fs.readFileSync(receiptFile(buildDirectory), 'utf8')) as Receipt;
    const events: ExecutorEvent[] = [];
    const holds =
      receipt.version === engineFingerprint() &&
      receipt.request === requestDigest(request, receipt.variables, kas ?? buildDirectory) &&
      filesUnchanged(receipt) &&
      (await imagesUnchanged(receipt, request, events));
    return holds ? { tasks: receipt.tasks, events } : undefined;
  } catch {
    return undefined; // The whole engine will meet the same trouble, and explain it.
  }
}
